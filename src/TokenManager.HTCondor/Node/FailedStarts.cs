using System.Globalization;

namespace TokenManager.HTCondor.Node;

/// <summary>
/// If a job's runs fail before its program starts, as on a node that cannot run the plugin, HTCondor restarts it for ever.
/// These rules hold such a job.
/// </summary>
internal static class FailedStarts
{
    /// <summary>
    /// A job is held whenever its failed starts reach a multiple of this, so a release gives it this many more.
    /// </summary>
    public const int Limit = 6;

    /// <summary>
    /// The number of starts, including this one, in which the job's program did not begin. A failed input transfer does not
    /// count, because it causes a hold of its own, and TOKEN_MANAGER_NODE_RETRIES limits the releases from that hold.
    /// </summary>
    public static long Count(ClassAd ad) => (ad.Number("NumShadowStarts") ?? 0) - (ad.Number("NumJobStarts") ?? 0)
        - (ad["NumHoldsByReason"]?.Split("TransferInputError = ") is [_, var rest]
            && long.TryParse(rest.Split(';', ' ')[0], CultureInfo.InvariantCulture, out var holds) ? holds : 0);

    /// <returns>Null if the job may try again.</returns>
    public static Refusal? Verdict(ClassAd ad)
    {
        var executedAt = Math.Max(ad.Number("JobCurrentStartExecutingDate") ?? 0, ad.Number("JobLastStartExecutingDate") ?? 0);
        var neverExecutes = Count(ad) is > 0 and var count && count % Limit == 0
            && !(executedAt >= ad.Number("JobLastStartDate"));

        // To HTCondor, a run whose start script has given up is one that executed, ended and was put back into the queue.
        var getsNoToken = ad.Number("NumShadowStarts") % Limit == 0 && ad.Number("NumJobCompletions") >= Limit - 1
            && (ad.Flag("ExitBySignal") == true
                ? ad.Number("ExitSignal") == StartScript.GiveUpSignal
                : ad.Number("ExitCode") == StartScript.GiveUpCode);
        if (!neverExecutes && !getsNoToken)
        {
            return null;
        }

        var cause = getsNoToken
            ? "the node did not get the job's execute token, and the job's standard error says why"
            : ad.Text("LastVacateReason") ?? ad.Text("VacateReason") ?? "the run ended before the job's program began";
        return new Refusal
        {
            Reason = Reason.BadInput,
            Message = $"the job keeps failing to start, last on {ad.Text("LastRemoteHost") ?? "an unknown node"}: "
                + Printable.Line(cause, 500),
            Remedy = "the job's log has each try; mend that node or exclude it in requirements, and release the job",
        };
    }
}
