namespace TokenManager.HTCondor.JobAds;

/// <summary>Writes and recognizes the bridge's hold reasons. So the queue itself records which holds are the bridge's.</summary>
internal static class HoldReason
{
    /// <summary>The HoldReasonCode that condor_hold gives every hold.</summary>
    public const int Code = 1;

    /// <summary>"TM" in ASCII, as two decimal numbers.</summary>
    public const int SubCode = 8477;

    /// <summary>The status with which the hook holds a job that the bridge is to release.</summary>
    public const int HookSubCode = 75;

    public const string OneOfMany =
        $"{Prefix}this is one of many jobs that cannot get their tokens; run: tokenctl status # for why";

    private const string Prefix = "Token Manager: ";
    private const string Signature = " (by user ";
    private const string NoTokenFile = "Job credentials are not available";
    private const int CredentialCode = 4, HookCode = 48;

    /// <summary>Matches the bridge's holds, and those of a shadow that it takes over.</summary>
    public static string Constraint { get; } =
        $"(HoldReasonCode =?= {Code} && HoldReasonSubCode =?= {SubCode} "
        + $"|| HoldReasonCode =?= {HookCode} && HoldReasonSubCode =?= {HookSubCode} "
        + $"|| HoldReasonCode =?= {CredentialCode} && regexp(\"{NoTokenFile}\", HoldReason) =?= true)";

    /// <summary>
    /// The schedd appends "(by user ...)" to a reason. So a command is followed by #, and the whole line can be pasted.
    /// </summary>
    public static string For(Refusal cause)
    {
        // HTCondor 23.9 holds a job with no reason at all if the reason has a double quote in it.
        var remedy = string.Join('\'', cause.Remedy.Split('"').Select(
            (part, index) => index % 2 == 0 ? part : part.Replace("'", @"'\''", StringComparison.Ordinal)));
        var line = new Refusal { Message = cause.Message.Replace('"', '\''), Remedy = remedy }.ToLine();
        return Prefix + line + (remedy.StartsWith("run: ", StringComparison.Ordinal) ? " # then the job resumes" : "");
    }

    /// <summary>True if the job's shadow has held it, because a token file is missing or because our hook asked it to.</summary>
    public static bool IsShadows(ClassAd ad) => ad.Number("HoldReasonCode") switch
    {
        HookCode => ad.Number("HoldReasonSubCode") == HookSubCode && ad.Text("HoldReason")?.Contains(Prefix) == true,
        CredentialCode => ad.Text("HoldReason")?.Contains(NoTokenFile) == true,
        _ => false,
    };

    public static string Signed(string reason) => $"{reason}{Signature}condor)";

    /// <summary>
    /// Anyone may choose the same subcode and words, but the schedd signs an owner's hold with the owner's name.
    /// </summary>
    /// <returns>The reason without its signature, or null if the hold is another's.</returns>
    public static string? IfOwn(ClassAd ad, string owner) =>
        (ad.Number("HoldReasonCode"), ad.Number("HoldReasonSubCode")) is (Code, SubCode)
            && ad.Text("HoldReason") is { } reason
            && reason.StartsWith(Prefix, StringComparison.Ordinal)
            && reason.LastIndexOf(Signature, StringComparison.Ordinal) is var end and >= 0
            && reason[(end + Signature.Length)..].Split('@', ')')[0] != owner
            ? reason[..end]
            : null;
}
