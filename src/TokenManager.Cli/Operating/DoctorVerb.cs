using System.CommandLine;
using Grpc.Core;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Status;

namespace TokenManager.Cli.Operating;

internal sealed class DoctorVerb : Verb
{
    private readonly Option<bool> json = OptionFactory.Json();

    public DoctorVerb()
        : base("doctor", "Check the socket, store, key, clock and providers, and say how to mend what fails") => Takes(json);

    public override async Task<int> RunAsync(Invocation call)
    {
        List<Finding> findings = [.. CheckModes(call.Client.SocketPath)];
        int code;
        try
        {
            var report = await StatusReport.FetchAsync(call, "", "", StateFilter.Active, jobs: 1);
            findings.Add(CheckDaemon(report.Status, call.Client.SocketPath));
            findings.AddRange(report.Status.IsOperator
                ? (await call.CallAsync(call.Client.Status.DiagnoseAsync, new DiagnoseRequest())).Findings
                : WhatAnOwnerSees(report));
            code = findings.Exists(finding => finding.Verdict == Verdict.Failed) ? ExitCode.Failure : ExitCode.Done;
        }
        catch (RpcException e)
        {
            var refusal = e.GetRefusal();
            findings.Add(Found("daemon", Verdict.Failed, refusal.Message, refusal.Remedy));
            if (refusal.Reason == Reason.DaemonUnavailable)
            {
                const string Why = "if it does not start, this checks its configuration, key and store";
                findings.Add(Found("start", Verdict.Warning, Why, "run: tokenmanagerd check; journalctl -u token-manager -e"));
            }

            code = refusal.ToExitCode();
        }

        if (call.Get(json))
        {
            Json.Print(FindingView.ToJson(findings));
        }
        else
        {
            FindingView.Print(findings);
        }

        return code;
    }

    private static IEnumerable<Finding> CheckModes(string socket)
    {
        if (!File.Exists(socket) || Path.GetDirectoryName(Path.GetFullPath(socket)) is not { } folder)
        {
            yield break;
        }

        var (folderMode, socketMode) = (File.GetUnixFileMode(folder), new FileInfo(socket).UnixFileMode);
        var (verdict, message, remedy) =
            (folderMode & (UnixFileMode.OtherWrite | UnixFileMode.StickyBit)) == UnixFileMode.OtherWrite
                ? (Verdict.Failed, $"any account can replace {socket}", $"run: chmod o-w {Printable.ShellWord(folder)}")
            : !socketMode.HasFlag(UnixFileMode.OtherWrite) || !folderMode.HasFlag(UnixFileMode.OtherExecute)
                ? (Verdict.Warning, $"{socket} is closed to some accounts", "to open it, give it mode 666 and its folder 755")
            : (Verdict.Ok, $"the modes of {socket} and its folder let any account connect", "");
        yield return Found("socket", verdict, message, remedy);
    }

    private static Finding CheckDaemon(GetStatusResponse status, string socket) => status.Version == Usage.Version
        ? Found("daemon", Verdict.Ok, $"tokenmanagerd {status.Version} answers at {socket}, and knows you as {status.Caller}")
        : Found(
            "daemon",
            Verdict.Warning,
            $"tokenmanagerd is version {status.Version}, but tokenctl is {Usage.Version}",
            "if the daemon was upgraded, restart it");

    private static IEnumerable<Finding> WhatAnOwnerSees(StatusReport report)
    {
        Terminal.Say("You are not an operator, so the key, the clock and the client secrets are not tried.");
        return
        [
            .. report.Status.Providers.Where(provider => provider.Health == ProviderHealth.Ok).Select(provider =>
                Found(provider.Name, Verdict.Ok, $"last answered {Format.Relative(provider.LastAnswerAt, report.Time)}")),
            .. report.Credentials.Where(c => c.Problem is null && c.Owner == report.Status.Caller).Select(c =>
                Found("login", Verdict.Ok, $"{Format.Login(c.Provider, c.Name)} is {c.State.Word()}")),
            .. Concern.In(report).Select(concern =>
                Found("status", concern.IsError ? Verdict.Failed : Verdict.Warning, concern.Message, concern.Remedy)),
        ];
    }

    private static Finding Found(string check, Verdict verdict, string message, string remedy = "") =>
        new() { Check = check, Verdict = verdict, Message = message, Remedy = remedy };
}
