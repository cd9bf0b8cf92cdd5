using System.Text;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Node;

/// <summary>
/// The shadow's hook. For a strict job, it adds the ticket and our plugin to the run's ad. In compatible mode, it stops a
/// workflow's job that was matched before the bridge could hold it. It calls the daemon as the owner, so an owner who runs
/// it by hand gains nothing.
/// </summary>
internal static class ShadowHook
{
    // A hook status below 300 holds the job, and becomes the hold's subcode.
    private const int HoldForOwner = 1, HoldForBridge = HoldReason.HookSubCode, BackToQueue = 300;

    private const int TriesBeforeHold = 3;

    // How long to wait for the daemon. It is short, because the job occupies its slot meanwhile.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(45);

    // One character for each byte, so that a name in any encoding comes through unchanged.
    private static Encoding Bytes => Encoding.Latin1;

    /// <param name="program">The path of this program's copy for a job to bring.</param>
    /// <param name="nodePatience">In seconds.</param>
    public static async Task<int> RunAsync(string socket, string program, string nodePatience, TimeProvider time)
    {
        using var input = new StreamReader(Console.OpenStandardInput(), Bytes);
        var ad = ClassAd.Read(await input.ReadToEndAsync());
        var changes = new ClassAd();
        try
        {
            switch (QueuedJob.From(ad))
            {
                case { IsStrict: true } when FailedStarts.Verdict(ad) is { } verdict:
                    changes = Stop(HoldForOwner, verdict);
                    break;
                case { IsStrict: true } job:
                    changes = RunChanges.For(ad, program);
                    var (ticket, grace) = await GetTicketAsync(job, socket, time);
                    changes[OwnAttribute.Patience] = nodePatience;
                    changes[OwnAttribute.HoldGrace] = grace is null ? null : $"{grace}";
                    changes[OwnAttribute.Ticket] = ClassAd.Quote(ticket);
                    break;
                case { } job when await MissingTokenAsync(job, socket, time) is { } cause:
                    changes = Stop(HoldForBridge, cause);
                    break;
            }
        }
        catch (Exception e) when (Failure.Of(e) is { } refusal)
        {
            changes = Stop(StatusFor(refusal, ad), refusal);
        }

        using var output = Console.OpenStandardOutput();
        output.Write(Bytes.GetBytes(changes.ToString()));
        return ExitCode.Done;
    }

    /// <summary>A job that keeps failing here is held, so that it takes no more slots, until the bridge releases it.</summary>
    public static int StatusFor(Refusal refusal, ClassAd ad) => refusal.Reason == Reason.BadInput ? HoldForOwner
        : FailedStarts.Count(ad) >= TriesBeforeHold ? HoldForBridge
        : BackToQueue;

    private static ClassAd Stop(int status, Refusal cause) =>
        new() { ["HookStatusCode"] = $"{status}", ["HookStatusMessage"] = ClassAd.Quote(HoldReason.For(cause)) };

    /// <returns>Why one of the job's token files is not being renewed. Null also if the daemon does not say.</returns>
    private static async Task<Refusal?> MissingTokenAsync(QueuedJob job, string socket, TimeProvider time)
    {
        using var daemon = new TokenManagerClient(socket, time);
        var deadline = (time.GetUtcNow() + Patience).UtcDateTime;
        foreach (var name in TokenName.InJob(job.Owner, job.Services))
        {
            try
            {
                var file = (await daemon.Jobs.GetJobAsync(new() { JobId = name.DaemonId }, deadline: deadline)).Job;
                if ((file.Hold?.Cause ?? file.Problem) is { } cause && cause.NeedsLogin())
                {
                    return cause;
                }
            }
            catch (RpcException)
            {
                // The token is not the daemon's, or the daemon is down. Compatible jobs run all the same.
            }
        }

        return null;
    }

    /// <returns>The ticket, and hold_grace in seconds, which is null for "auto".</returns>
    private static async Task<(string Ticket, long? Grace)> GetTicketAsync(QueuedJob job, string socket, TimeProvider time)
    {
        using var daemon = new TokenManagerClient(socket, time);
        var (id, deadline) = (job.Key.DaemonId, time.GetUtcNow() + Patience);
        for (var failures = 0; ; failures++)
        {
            var pause = ExponentialBackoff.Delay(TimeSpan.FromMilliseconds(100), TimeSpan.FromSeconds(3.2), failures);
            try
            {
                var request = new CreateTicketRequest { JobId = id, RunName = job.RunName };
                var reply = await daemon.Runs.CreateTicketAsync(request, deadline: deadline.UtcDateTime);
                return (reply.Ticket, reply.HoldGrace?.Seconds);
            }
            catch (RpcException e) when (
                e.GetRefusal().Reason is Reason.NotFound or Reason.DaemonUnavailable && time.GetUtcNow() + pause < deadline)
            {
                // A job can be matched before the bridge has added it.
                await Task.Delay(pause, time);
            }
        }
    }
}
