namespace TokenManager.Daemon.Messages;

/// <summary>Makes the lines of doctor's report.</summary>
internal static class Findings
{
    public static V1.Finding Ok(string check, string message) => Of(check, V1.Verdict.Ok, message, "");

    public static V1.Finding Warning(string check, string message, string remedy) =>
        Of(check, V1.Verdict.Warning, message, remedy);

    public static V1.Finding Failed(string check, string message, string remedy) => Of(check, V1.Verdict.Failed, message, remedy);

    private static V1.Finding Of(string check, V1.Verdict verdict, string message, string remedy) =>
        new() { Check = check, Verdict = verdict, Message = message, Remedy = remedy };
}
