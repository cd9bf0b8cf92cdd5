using System.CommandLine;
using TokenManager.Cli.CommandLine;
using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli.Tokens;

internal sealed class TokenVerb : Verb
{
    private readonly Argument<string> provider = OptionFactory.Word("PROVIDER", "A provider at which you are logged in");
    private readonly Option<string[]> scopes = OptionFactory.Repeated("--scope", "SCOPES", "Scopes. Default: the whole grant");
    private readonly Option<string[]> audience = OptionFactory.Repeated(
        "--audience", "A", "An audience. Default: the login's first");
    private readonly Option<string> name = OptionFactory.CredentialName();
    private readonly Option<TimeSpan?> minLife = OptionFactory.MinLife();

    public TokenVerb()
        : base("token", "Print an access token, outside any job") => Takes(provider, scopes, audience, name, minLife);

    public override async Task<int> RunAsync(Invocation call)
    {
        var reply = await call.CallAsync(call.Client.Credentials.GetCredentialTokenAsync, new GetCredentialTokenRequest
        {
            Need = NeedParser.Parse(call.Get(provider), call.Text(name), call.All(scopes), call.All(audience)),
            MinLife = call.Get(minLife)?.ToDuration(),
        });
        Terminal.Print(reply.Token.Value);
        return ExitCode.Done;
    }
}
