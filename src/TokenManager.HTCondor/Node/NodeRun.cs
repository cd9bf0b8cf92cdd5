using System.Text;

namespace TokenManager.HTCondor.Node;

/// <summary>A run as its node sees it: the job ad that the starter wrote, and the ticket in it.</summary>
internal sealed class NodeRun : IDisposable
{
    private const long Minute = 60, Day = 86_400;

    public NodeRun(TimeProvider time)
    {
        var path = Environment.GetEnvironmentVariable("_CONDOR_JOB_AD")
            ?? throw new BadInputException("_CONDOR_JOB_AD is not set", "let HTCondor's starter run this command");
        Ad = ClassAd.Read(File.ReadAllText(path, Encoding.Latin1));
        Daemon = Ticket.TryParse(Ad.Text(OwnAttribute.Ticket), out var ticket)
            ? new RunClient(ticket, WaitsIn(Ad), time)
            : throw new BadInputException(
                "the job has no ticket", "give it a stage_in_token or a stage_out_token line, and no HookKeyword");
    }

    /// <summary>Read as Latin-1, so that each character stands for one byte.</summary>
    public ClassAd Ad { get; }

    public RunClient Daemon { get; }

    /// <summary>The starter runs plugins in the sandbox. In a glidein, _CONDOR_SCRATCH_DIR would name the pilot's.</summary>
    public Sandbox Sandbox { get; } = new(Environment.CurrentDirectory);

    public static NodeWaits WaitsIn(ClassAd ad) => new(
        TimeSpan.FromSeconds(Math.Clamp(ad.Number(OwnAttribute.Patience) ?? (2 * Minute), 1, Day)),
        ad.Number(OwnAttribute.HoldGrace) is { } grace ? TimeSpan.FromSeconds(Math.Clamp(grace, 0, 365 * Day)) : null,
        ad.Number("JobCurrentStartDate") is > 0 and <= uint.MaxValue and var start
            ? DateTimeOffset.FromUnixTimeSeconds(start)
            : null);

    public void Dispose() => Daemon.Dispose();
}
