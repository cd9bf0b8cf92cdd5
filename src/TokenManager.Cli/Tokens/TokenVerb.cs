using System.CommandLine;
using System.Text.Json.Nodes;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Tokens;

internal sealed class TokenVerb : Verb
{
    private readonly TokenOptions wanted = new();
    private readonly Option<bool> json = OptionFactory.Json();

    public TokenVerb()
        : base("token", "Print an access token, outside any job") => Takes([.. wanted.All, json]);

    public override async Task<int> RunAsync(Invocation call)
    {
        var token = (await call.CallAsync(call.Client.Credentials.GetCredentialTokenAsync, wanted.Read(call))).Token;
        if (call.Get(json))
        {
            Json.Print(new JsonObject
            {
                ["access_token"] = token.Value,
                ["expires_at"] = Format.Time(token.ExpiresAt),
                ["scopes"] = Json.Array(token.Scopes),
                ["audience"] = Json.Array(token.Audiences),
            });
        }
        else
        {
            Terminal.Print(token.Value);
        }

        return ExitCode.Done;
    }
}
