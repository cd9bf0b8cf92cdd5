using System.CommandLine;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Jobs;

/// <summary>The options that job add and run have in common.</summary>
internal sealed class DeclarationOptions
{
    private readonly Option<string> provider = OptionFactory.Text("--provider", "P", "The provider whose tokens the job needs");
    private readonly Option<string> name = OptionFactory.CredentialName();
    private readonly Option<string[]> audience = OptionFactory.Repeated(
        "--audience", "A", "An audience. Default: the login's first");
    private readonly Option<string[]> stageIn = OptionFactory.Repeated("--stage-in", "SCOPES", "Scopes for stage-in");
    private readonly Option<string[]> execute = OptionFactory.Repeated("--execute", "SCOPES", "Scopes for execution");
    private readonly Option<string[]> stageOut = OptionFactory.Repeated("--stage-out", "SCOPES", "Scopes for stage-out");
    private readonly Option<Isolation?> isolation = OptionFactory.Choice(
        "--isolation", "Who shares a token. Default: shared", Isolation.Shared, Isolation.Job, Isolation.Node);

    private readonly Option<TimeSpan?> maxLife = OptionFactory.Limit(
        "--max-life", "Ask for tokens that last no longer than this");
    private readonly Option<TimeSpan?> stageOutLife = OptionFactory.Limit("--stage-out-max-life", "The same, for stage-out only");
    private readonly Option<string> file = OptionFactory.Text("--file", "FILE", "Read the needs from a TOML job file instead");

    public Symbol[] All => [provider, name, audience, stageIn, execute, stageOut, isolation, maxLife, stageOutLife, file];

    public Declaration Read(Invocation call)
    {
        call.Exclude(file, provider, name, audience, stageIn, execute, stageOut, maxLife, stageOutLife);
        var declaration = call.Get(file) is { } path ? JobFile.Read(path) : FromOptions(call);
        declaration.Isolation = call.Get(isolation) ?? declaration.Isolation;
        return declaration;
    }

    private Declaration FromOptions(Invocation call)
    {
        var login = call.Get(provider) ?? throw call.Misuse("say what the job needs, with --provider or --file");
        if (call.Has(stageOutLife) && !call.Has(stageOut))
        {
            throw call.Misuse($"{stageOutLife.Name} needs {stageOut.Name}");
        }

        Need NeedFor(Option<string[]> scopes, TimeSpan? life = null) =>
            NeedParser.Parse(login, call.Text(name), call.All(scopes), call.All(audience), life ?? call.Get(maxLife));

        // With no phase named, execute gets the whole grant.
        return new Declaration
        {
            Isolation = Isolation.Shared,
            StageIn = { call.Has(stageIn) ? [NeedFor(stageIn)] : [] },
            Execute = { call.Has(execute) || !(call.Has(stageIn) || call.Has(stageOut)) ? [NeedFor(execute)] : [] },
            StageOut = { call.Has(stageOut) ? [NeedFor(stageOut, call.Get(stageOutLife))] : [] },
        };
    }
}
