using System.CommandLine;
using TokenManager.Cli.CommandLine;
using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli.Tokens;

/// <summary>The options with which token and get say what a token is for.</summary>
internal sealed class TokenOptions
{
    private readonly LoginChoice which = new();
    private readonly Option<string[]> scopes = OptionFactory.Repeated("--scope", "SCOPES", "Scopes. Default: the whole grant");
    private readonly Option<string[]> audience = OptionFactory.Repeated(
        "--audience", "A", "An audience. Default: the login's first");
    private readonly Option<string[]> read = OptionFactory.Repeated("--read", "URL", "A file, or a directory/, to read");
    private readonly Option<string[]> write = OptionFactory.Repeated("--write", "URL", "A file, or a directory/, to write");
    private readonly Option<TimeSpan?> minLife = OptionFactory.MinLife();
    private readonly Option<bool> forceNew = OptionFactory.Flag(
        "--force-new", "Ask the issuer, even if a valid token is at hand");

    public Symbol[] All => [.. which.WithArgument, scopes, audience, read, write, minLife, forceNew];

    public bool NamesRole(Invocation call) => which.NamesRole(call);

    public GetCredentialTokenRequest Read(Invocation call)
    {
        call.Exclude(read, scopes, audience);
        call.Exclude(write, scopes, audience);
        var (provider, name) = which.Read(call);
        return new GetCredentialTokenRequest
        {
            Need = NeedParser.Parse(provider, name, call.All(scopes), call.All(audience)),
            Urls = new Urls { Reads = { call.All(read) }, Writes = { call.All(write) }, CredentialName = name },
            MinLife = call.Get(minLife)?.ToDuration(),
            ForceNew = call.Get(forceNew),
        };
    }
}
