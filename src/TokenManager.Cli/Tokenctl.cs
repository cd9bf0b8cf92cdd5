using System.CommandLine;
using Grpc.Core;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Completions;
using TokenManager.Cli.Jobs;
using TokenManager.Cli.Launcher;
using TokenManager.Cli.Logins;
using TokenManager.Cli.Operating;
using TokenManager.Cli.Status;
using TokenManager.Cli.TokenFiles;
using TokenManager.Cli.Tokens;

namespace TokenManager.Cli;

/// <summary>The tree of commands. It parses the arguments and runs the verb that they name.</summary>
internal sealed class Tokenctl : Command
{
    private readonly Option<string> scheduler = OptionFactory.Text(
        "--scheduler", "NAME", $"Speak as this scheduler, if you are several. Default: ${TokenManagerClient.SchedulerVariable}");

    private readonly Option<string> socket = OptionFactory.Text(
        "--socket", "PATH", $"The daemon's socket. Default: ${TokenManagerClient.SocketVariable}, then the system's");

    private readonly Option<TimeSpan?> timeout = OptionFactory.Limit("--timeout", "How long to wait for one answer. Default: 2m");
    private readonly Option<bool> version = OptionFactory.Flag("--version", "Show the version");

    // System.CommandLine's own help option would load its resources at every start, which is slow.
    private readonly Option<bool> help = OptionFactory.Flag("--help", "Show help");

    public Tokenctl()
        : base("tokenctl", "Log in once, and give each phase of a batch job its own short-lived token")
    {
        socket.Recursive = scheduler.Recursive = timeout.Recursive = help.Recursive = true;
        help.Aliases.Add("-h");
        Add(socket);
        Add(scheduler);
        Add(timeout);
        Add(version);
        Add(help);
        Command[] verbs =
        [
            new GetVerb(), new ProvidersVerb(), new LoginVerb(), new LogoutVerb(), new TokenVerb(),
            new Command("job", "Add jobs, move them between phases and get their tokens")
            {
                new JobAddVerb(), new JobPhaseVerb(), new JobTokenVerb(), new JobShowVerb(), new JobListVerb(),
                new JobWatchVerb(), new JobEndVerb(),
            },
            new RunVerb(), new StatusVerb(), new HoldsVerb(), new InspectVerb(), new DoctorVerb(), new AuditVerb(),
            new RevokeVerb(), new ReloadVerb(), new ProbeVerb(), new CompletionsVerb(this),
        ];
        Array.ForEach(verbs, Add);
    }

    public async Task<int> RunAsync(string[] arguments)
    {
        var parsed = Read(arguments is ["help", .. var topic] ? [.. topic, "--help"] : arguments);
        if (parsed.GetResult(help) is { Implicit: false })
        {
            Terminal.Out.Write(Usage.Help(parsed));
            return ExitCode.Done;
        }

        if (parsed.GetResult(version) is { Implicit: false })
        {
            Terminal.Out.WriteLine($"tokenctl {Usage.Version}");
            return ExitCode.Done;
        }

        var verb = Usage.Check(parsed);
        using var call = new Invocation(
            parsed, parsed.GetValue(socket), parsed.GetValue(timeout) ?? TimeSpan.FromMinutes(2), TimeProvider.System)
        {
            Scheduler = parsed.GetValue(scheduler),
        };
        try
        {
            return await verb.RunAsync(call);
        }
        catch (RpcException e) when (e.GetRefusal() is var refusal && refusal.NeedsLogin()
            && verb.Options.FirstOrDefault(option => option.Name == "--owner") is Option<string> option
            && call.Get(option) is { } owner)
        {
            // The daemon's message says "you", but here it is the owner who must log in, and not the caller.
            return Terminal.Fail(new Refusal(refusal) { Message = $"for {owner}: {refusal.Message}" });
        }
    }

    // An argument that starts with @ is text like any other, and never a file to read more arguments from.
    public ParseResult Read(string[] arguments) =>
        Parse(arguments, new ParserConfiguration { ResponseFileTokenReplacer = null, EnablePosixBundling = false });
}
