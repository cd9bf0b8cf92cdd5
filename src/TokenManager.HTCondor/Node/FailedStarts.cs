using System.Globalization;

namespace TokenManager.HTCondor.Node;

/// <summary>
/// HTCondor starts a job over and over if its runs fail before the program does, as on a node that cannot run the plugin. These
/// rules end that with a hold.
/// </summary>
internal static class FailedStarts
{
    /// <summary>A job is held at every such number of failed starts, so a release gives it as many new tries.</summary>
    public const int Limit = 6;

    /// <summary>
    /// The starts, with the present one, that have not led to the program. One that ended in a failed input transfer does not
    /// count: that hold has its cause, and TOKEN_MANAGER_NODE_RETRIES limits it.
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
