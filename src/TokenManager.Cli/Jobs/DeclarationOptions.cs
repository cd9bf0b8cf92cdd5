using System.CommandLine;
using System.Text.RegularExpressions;
using TokenManager.Cli.CommandLine;
using TokenManager.Kit.Transfer;
using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli.Jobs;

/// <summary>A file or a directory that a job leaves behind, and where it goes.</summary>
internal sealed record JobOutput(string File, string Url);

/// <summary>The options that job add and run have in common.</summary>
internal sealed partial class DeclarationOptions
{
    private readonly LoginChoice which = new();
    private readonly Option<string[]> input = OptionFactory.Repeated("--input", "URL", "A file, or a directory/, to stage in");
    private readonly Option<string[]> output = OptionFactory.Repeated(
        "--output", "FILE=URL", "A file or a directory to stage out");
    private readonly Option<string[]> read = OptionFactory.Repeated("--read", "URL", "What the command itself reads");
    private readonly Option<string[]> write = OptionFactory.Repeated("--write", "URL", "What the command itself writes");
    private readonly Option<bool> fold = OptionFactory.Flag("--fold-writes", "If need be, allow writing in the outputs' parents");
    private readonly Option<string[]> audience = OptionFactory.Repeated(
        "--audience", "A", "An audience. Default: the login's first");
    private readonly Option<string[]> scope = OptionFactory.Repeated("--scope", "SCOPES", "The same as --execute");
    private readonly Option<string[]> stageIn = OptionFactory.Repeated("--stage-in", "SCOPES", "Scopes for stage-in");
    private readonly Option<string[]> execute = OptionFactory.Repeated("--execute", "SCOPES", "Scopes for execution");
    private readonly Option<string[]> stageOut = OptionFactory.Repeated("--stage-out", "SCOPES", "Scopes for stage-out");
    private readonly Option<Isolation?> isolation = OptionFactory.Choice(
        "--isolation", "Who shares a token. Default: shared", Isolation.Shared, Isolation.Job, Isolation.Node);

    private readonly Option<TimeSpan?> maxLife = OptionFactory.Limit(
        "--max-life", "Ask for tokens that last no longer than this");
    private readonly Option<TimeSpan?> stageOutLife = OptionFactory.Limit("--stage-out-max-life", "The same, for stage-out only");
    private readonly Option<string> file = OptionFactory.Text("--file", "FILE", "Read the needs from a TOML job file instead");

    public Symbol[] All =>
    [
        input, output, read, write, fold, .. which.Options, audience, scope, stageIn, execute, stageOut, isolation, maxLife,
        stageOutLife, file,
    ];

    public bool NamesRole(Invocation call) => which.NamesRole(call);

    public Declaration Read(Invocation call)
    {
        call.Exclude(file, [.. which.Options, audience, scope, stageIn, execute, stageOut, maxLife, stageOutLife]);
        var namesUrls = new[] { input, output, read, write }.Any(call.Has);
        var declaration = call.Get(file) is { } path ? JobFile.Read(path) : FromOptions(call, namesUrls);
        declaration.Isolation = call.Get(isolation) ?? declaration.Isolation;
        declaration.Urls = !namesUrls ? null : new Urls
        {
            Inputs = { call.All(input) },
            Outputs = { Outputs(call).Select(staged => staged.Url) },
            Reads = { call.All(read) },
            Writes = { call.All(write) },
            CredentialName = which.Read(call).Name,
            MaxLife = call.Get(maxLife)?.ToDuration(),
            StageOutMaxLife = call.Get(stageOutLife)?.ToDuration(),
            FoldWrites = call.Get(fold),
        };
        return declaration;
    }

    /// <summary>A bare URL stands for the file of the same name.</summary>
    public List<JobOutput> Outputs(Invocation call) => [.. call.All(output).Select(text => FileAndUrl().Match(text) switch
    {
        { Success: false } =>
            throw call.Misuse($"{output.Name} takes FILE=URL, and {Printable.Line(text.Split('?')[0], 60)} has no URL"),
        { Groups: [_, { Success: true } name, var url] } => new JobOutput(name.Value, url.Value),
        _ => new JobOutput(LocalNames.Of(DataUrl.Parse(text)), text),
    })];

    [GeneratedRegex(@"^(?:(.+?)=)??([A-Za-z]+://.*)$", RegexOptions.Singleline)]
    private static partial Regex FileAndUrl();

    private Declaration FromOptions(Invocation call, bool namesUrls)
    {
        if (call.Has(stageOutLife) && !call.Has(stageOut) && !call.Has(output))
        {
            throw call.Misuse($"{stageOutLife.Name} needs {stageOut.Name} or {output.Name}");
        }

        var (provider, name) = which.Read(call);
        Need[] NeedFor(string[] scopes, TimeSpan? life = null) =>
            [NeedParser.Parse(provider, name, scopes, call.All(audience), life ?? call.Get(maxLife))];

        // With no phase and no URL named, execute gets the whole grant.
        string[] executing = [.. call.All(execute), .. call.All(scope)];
        var executes = executing.Length > 0 || !(namesUrls || call.Has(stageIn) || call.Has(stageOut));
        var declaration = new Declaration
        {
            Isolation = Isolation.Shared,
            StageIn = { call.Has(stageIn) ? NeedFor(call.All(stageIn)) : [] },
            Execute = { executes ? NeedFor(executing) : [] },
            StageOut = { call.Has(stageOut) ? NeedFor(call.All(stageOut), call.Get(stageOutLife)) : [] },
        };
        return call.Has(audience) && !declaration.AllNeeds().Any()
            ? throw call.Misuse($"{audience.Name} goes with scopes; the site's configuration gives the audience of a URL")
            : declaration;
    }
}
