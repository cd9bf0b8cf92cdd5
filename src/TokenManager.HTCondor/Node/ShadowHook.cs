using System.Text;

namespace TokenManager.HTCondor;

/// <summary>
/// The shadow's hook for a strict job: gets the run its ticket, and has it bring the plugin and the wrapper. It runs as the owner
/// and names no other, so an owner who runs it by hand gets nothing that the daemon would not give them anyway.
/// </summary>
internal static class ShadowHook
{
    private const int HoldJob = 1, BackToQueue = 300;

    // The job occupies its slot meanwhile.
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(45);

    // One character for each byte, so that a name in any encoding comes through unchanged.
    private static Encoding Bytes => Encoding.Latin1;

    /// <param name="program">This program's path, for the job to bring.</param>
    /// <param name="nodePatience">In seconds.</param>
    public static async Task<int> RunAsync(string socket, string program, string nodePatience, TimeProvider time)
    {
        using var input = new StreamReader(Console.OpenStandardInput(), Bytes);
        var ad = ClassAd.Read(await input.ReadToEndAsync());
        var changes = new ClassAd();
        try
        {
            if (QueuedJob.From(ad) is { IsStrict: true } job)
            {
                changes = Prepare(ad, program);
                changes[OwnAttribute.Patience] = nodePatience;
                changes[OwnAttribute.Ticket] = ClassAd.Quote(await GetTicketAsync(job, socket, time));
            }
        }
        catch (Exception e) when (Failure.Of(e) is { } refusal)
        {
            changes = new ClassAd
            {
                ["HookStatusCode"] = $"{(refusal.Reason == Reason.BadInput ? HoldJob : BackToQueue)}",
                ["HookStatusMessage"] = ClassAd.Quote($"Token Manager: {refusal.ToLine()}"),
            };
        }

        using var output = Console.OpenStandardOutput();
        output.Write(Bytes.GetBytes(changes.ToString()));
        return ExitCode.Done;
    }

    /// <summary>The changes that make the wrapper the job's command. They are for this run, and never reach the queue.</summary>
    public static ClassAd Prepare(ClassAd ad, string program)
    {
        var isTransferred = ad.Flag("TransferExecutable") ?? true;
        var command = ad.Text("Cmd") is { Length: > 0 } text && !(isTransferred && text.Contains(','))
            ? text
            : throw new BadInputException("the job's executable is not a plain path, or has a comma in it", "rename it");
        var plugins = (ad.Text("TransferPlugins") ?? "")
            .Split(';', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            .Where(plugin => plugin.Split('=')[0].Trim() != Plugin.Method);
        var inputs = isTransferred ? $"{Plugin.CheckUrl},{command}" : Plugin.CheckUrl;
        var changes = new ClassAd
        {
            [OwnAttribute.Command] = ClassAd.Quote(isTransferred ? $"./{Path.GetFileName(command)}" : command),
            [OwnAttribute.CommandIsTransferred] = isTransferred ? "true" : "false",
            ["Cmd"] = ClassAd.Quote($"./{Path.GetFileName(program)}"),
            ["TransferExecutable"] = "false",
            ["TransferPlugins"] = ClassAd.Quote(string.Join(';', plugins.Append($"{Plugin.Method}={program}"))),
            ["TransferInput"] = Prefixed(ad, "TransferInput", inputs, ','),

            // Submission refuses these, but the owner may have edited the ad since.
            ["WantIOProxy"] = "false",
            ["WantRemoteUpdates"] = "false",
            ["WantFTOnCheckpoint"] = "false",
            ["SuccessCheckpointExitCode"] = null,
            ["SuccessCheckpointExitSignal"] = null,
        };
        if (string.Equals(ad.Text("WhenToTransferOutput"), "ON_EXIT_OR_EVICT", StringComparison.OrdinalIgnoreCase))
        {
            changes["WhenToTransferOutput"] = ClassAd.Quote("ON_EXIT");
        }

        // A plain word reads the same in HTCondor's two syntaxes for arguments. The newer attribute wins.
        var arguments = ad["Arguments"] is null or "undefined" ? "Args" : "Arguments";
        changes[arguments] = Prefixed(ad, arguments, "run", ' ');
        return changes;
    }

    private static string Prefixed(ClassAd ad, string name, string first, char separator) =>
        ad[name] is null or "undefined" or "\"\"" ? ClassAd.Quote(first)
        : ad.Text(name) is { } rest ? ClassAd.Quote($"{first}{separator}{rest}")
        : $"strcat({ClassAd.Quote($"{first}{separator}")}, {ad[name]})";

    private static async Task<string> GetTicketAsync(QueuedJob job, string socket, TimeProvider time)
    {
        using var daemon = new TokenManagerClient(socket, time);
        var (id, deadline) = (job.Key.DaemonId, time.GetUtcNow() + Patience);
        for (var pause = TimeSpan.FromMilliseconds(100); ; pause = pause < TimeSpan.FromSeconds(2) ? pause * 2 : pause)
        {
            try
            {
                var request = new CreateTicketRequest { JobId = id, RunName = job.RunName };
                return (await daemon.Runs.CreateTicketAsync(request, deadline: deadline.UtcDateTime)).Ticket;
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
