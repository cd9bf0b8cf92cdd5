using System.Text.Json.Nodes;

namespace TokenManager.Bench;

/// <summary>oidc-agent with one account, at a stand-in issuer on TLS that does not rotate refresh tokens.</summary>
internal sealed class OidcAgent(FakeIssuer issuer, RunningProgram agent, Dictionary<string, string?> environment)
    : IAsyncDisposable
{
    public const string Account = "bench";

    public Dictionary<string, string?> Environment => environment;

    public static async Task<OidcAgent> StartAsync(string folder, string scopes)
    {
        var authority = new TestAuthority();
        var issuer = await FakeIssuer.StartAsync(new IssuerOptions { Certificate = authority.Issue() });
        issuer.Rules.Rotates = false;
        issuer.Always(
            Mishaps.Edit(json =>
            {
                json["scopes_supported"] = new JsonArray([.. scopes.Split(' ').Select(scope => (JsonNode)scope)]);
                json["grant_types_supported"] = new JsonArray("refresh_token");
                json["response_types_supported"] = new JsonArray("code");
            }),
            request => request.Endpoint == "discovery");
        File.WriteAllText($"{folder}/agent-ca.pem", authority.Pem);
        var environment = new Dictionary<string, string?>
        {
            ["HOME"] = folder,
            ["OIDC_CONFIG_DIR"] = Directory.CreateDirectory($"{folder}/agent").FullName,
            ["OIDC_SOCK"] = $"{folder}/agent.sock",
            ["OIDC_REFRESH_TOKEN"] = issuer.MintRefreshToken("alice", $"openid offline_access {scopes}"),
            ["OIDC_ENCRYPTION_PW"] = "throwaway",
        };
        var agent = new RunningProgram(
            [
                "oidc-agent", "--console", "--no-autoload", "--no-autoreauthenticate", "--no-webserver", "--no-scheme",
                "--socket-path", environment["OIDC_SOCK"]!,
            ],
            environment);
        await Eventually.TrueAsync(() => File.Exists(environment["OIDC_SOCK"]));
        var added = await RunningProgram.RunAsync(
            [
                "oidc-gen", Account, "--manual", "--prompt=none", "--confirm-default", "--no-url-call", "--rt-env", "--pw-env",
                $"--issuer={issuer.Address}", $"--cert-path={folder}/agent-ca.pem", "--redirect-uri=http://localhost:19010/",
                $"--client-id={issuer.Rules.ClientId}", $"--client-secret={issuer.Rules.ClientSecret}",
                $"--scope=openid offline_access {scopes}",
            ],
            environment);
        if (added.ExitCode != 0)
        {
            await agent.DisposeAsync();
            added.Succeeded();
        }

        return new OidcAgent(issuer, agent, environment);
    }

    public async ValueTask DisposeAsync()
    {
        await agent.DisposeAsync();
        await issuer.DisposeAsync();
    }
}
