using System.Net;
using TokenManager.SciTokens;

namespace TokenManager.ProcessTests;

/// <summary>The daemon with a real tokenserver, in the form that needs no browser.</summary>
public sealed class WorkflowServiceTests : CliRig
{
    private static readonly string TokenServer = Programs.Find("TokenServer", "tokenserver");

    [Fact]
    public async Task An_imported_grant_gives_a_job_short_lived_tokens_that_are_bound_to_its_node()
    {
        File.WriteAllText(PathOf("grants.toml"), "listen = '127.0.0.1:0'");
        await OutputAsync($"umask 077; '{TokenServer}' workflow grant grants.toml alice --scope '{Everything}' >refresh-token");
        await using var server = StartShell($"DOTNET_EnableDiagnostics=0 exec '{TokenServer}' workflow serve grants.toml");
        await server.SaysAsync("http://");
        var issuer = server.Output.Trim();
        await ReloadAsync($"[providers.workflow]\npreset = 'tokenserver'\nissuer = '{issuer}'\nclient_id = 'workflow'");
        await OutputAsync($"tokenctl login workflow --scope '{Everything}' --refresh-token-file refresh-token");

        const string Show = "'cat $BEARER_TOKEN_FILE; echo'";
        var outcome = await ShellAsync(
            $"tokenctl run --provider workflow --isolation node --node-address 192.0.2.7 --execute {Read}/O4 --stage-out {Write} "
            + $"--stage-out-max-life 3m --stage-out-command {Show} -- sh -c {Show}");
        Assert.Equal("", outcome.Error);
        var validator = new TokenValidator([new(issuer)], []);
        var verdicts = await Task.WhenAll(outcome.Succeeded().Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Select(token => validator.ValidateAsync(token, IPAddress.Parse("192.0.2.7")).AsTask()));
        Assert.Equal(
            [($"{Read}/O4", "192.0.2.7", true), (Write, "192.0.2.7", false)],
            verdicts.Select(verdict => verdict.Claims!).Select(claims =>
                ($"{claims.Scopes}", $"{claims.NodeAddress}", claims.ExpiresAt - claims.IssuedAt > TimeSpan.FromMinutes(3))));
    }

    [Fact]
    public async Task The_launcher_and_the_log_report_an_issuer_that_ignores_a_maximum_life()
    {
        await LoginAsync();
        var outcome = await ShellAsync($"tokenctl run --provider ligo --execute {Read} --max-life 1m -- true");
        Assert.Equal(0, outcome.ExitCode);
        Assert.StartsWith("warning: ligo does not honour a maximum token life: asked for ", outcome.Error);
        await Installation.Daemon.SaysAsync("ligo does not honour a maximum token life");
        await FailsAsync("tokenctl run --provider ligo --isolation node -- true", 2, "--node-address");
        await FailsAsync("tokenctl job add 1 --provider ligo --stage-out-max-life 1m", 2, "needs --stage-out");
        await FailsAsync("tokenctl job add 1 --provider ligo --max-life 1s", 2, "5s or more");
    }
}
