using System.Net;
using System.Text.Json.Nodes;
using TokenManager.SciTokens;

namespace TokenManager.ProcessTests;

public sealed class SelfSigningTests : CliRig
{
    private const string Own = "https://submit.example/tokens";
    private const string Data = "https://data.example";

    private readonly int port = Ports.Free();

    protected override string Settings => $"""
        {AllRoles}
        [tickets]
        listen = "127.0.0.1:{port}"
        [providers.own]
        issuer = "{Own}"
        signing_key_file = "signing.key"
        signing_key_id = "local"
        next_key_file = "next.key"
        policy_file = "policy.toml"
        """;

    public override async Task InitializeAsync()
    {
        Installation.WritePrivate("signing.key", SigningKey.Generate().RevealPem());
        Installation.WritePrivate("next.key", SigningKey.Generate(SigningKey.RS256).RevealPem());
        WritePolicy(await OutputAsync("id -gn"));
        await base.InitializeAsync();
    }

    [Fact]
    public async Task Token_of_a_key_that_has_been_replaced_is_not_served_again()
    {
        await OutputAsync("tokenctl job add 1 --provider own --execute storage.read:/frames; tokenctl job phase 1 execute");
        var first = await JobTokenAsync("1");

        Installation.WritePrivate("signing.key", SigningKey.Generate().RevealPem());
        await Installation.ReloadAsync();
        var second = await JobTokenAsync("1");
        Installation.WritePrivate("signing.key", SigningKey.Generate().RevealPem());
        await Installation.KillAndRestartAsync();
        var third = await JobTokenAsync("1");

        Assert.Distinct([first.Id, second.Id, third.Id]);
        await ValidateAsync(third.Value);
    }

    [Fact]
    public async Task Jobs_get_tokens_by_the_policy_with_no_login()
    {
        var token = await OutputAsync(
            $"tokenctl run --provider own --audience {Data} --execute storage.read:/frames/O4 -- sh -c 'cat $BEARER_TOKEN_FILE'");
        var claims = await ValidateAsync(token);
        Assert.Equal((Me, "storage.read:/frames/O4", Data), (claims.Subject, $"{claims.Scopes}", claims.Audiences.Single()));
        claims = await ValidateAsync(await OutputAsync("tokenctl token own"));
        Assert.Equal($"storage.create:/out/{Me} storage.read:/frames", $"{claims.Scopes}");

        await FailsAsync(
            "tokenctl job add 1 --provider own --stage-out storage.create:/out", 4, $"only storage.create:/out/{Me}");
        await FailsAsync("tokenctl token own --scope read:/frames --audience tape", 4, "at all of those audiences");
        await FailsAsync("tokenctl token own --scope read:/secret", 4, "is not a member of no-such-group");
        Assert.DoesNotContain("PRIVATE", Installation.Log + await OutputAsync("tokenctl status; tokenctl doctor || true"));
    }

    [Fact]
    public async Task A_changed_policy_holds_jobs_and_releases_them()
    {
        await OutputAsync("tokenctl job add sweep --count 2 --provider own --execute read:/frames");
        WritePolicy("no-such-group");
        await Installation.ReloadAsync();
        await FailsAsync("tokenctl job phase sweep.0 execute && tokenctl job token sweep.0", 3, "the policy of own refuses");
        Assert.Contains("is not a member of", (await JobAsync("sweep.1")).Hold.Cause.Message);

        WritePolicy(await OutputAsync("id -gn"));
        await Installation.ReloadAsync();
        await Eventually.TrueAsync(async () => (await JobAsync("sweep.1")).Hold is null);
    }

    [Fact]
    public async Task A_ticket_binds_its_run_to_where_it_came_from_and_a_job_file_sets_the_life()
    {
        File.WriteAllText(PathOf("job.toml"), $"""
            provider = "own"
            isolation = "node"
            [[stage-out]]
            scopes = "storage.create:/out/{Me}"
            max_life = "2m"
            """);
        await OutputAsync("tokenctl job add 1 --file job.toml");
        var ticket = (await Client.Runs.CreateTicketAsync(new() { JobId = "1", RunName = "a" })).Ticket;
        await MoveAsync("1", Phase.StageOut, "a");
        await FailsAsync("tokenctl job token 1", 5, "--node-address");

        Assert.True(Ticket.TryParse(ticket, out var parsed));
        using var node = new TicketClient(parsed);
        var claims = await ValidateAsync((await node.GetTokensAsync(Phase.StageOut)).Tokens.Single().Value);
        Assert.Equal((IPAddress.Loopback, TimeSpan.FromMinutes(2)), (claims.NodeAddress, claims.ExpiresAt - claims.IssuedAt));
        var job = JsonNode.Parse(await OutputAsync("tokenctl job show 1 --json"))!;
        Assert.Equal(("127.0.0.1", 120), ((string?)job["node_address"], (int?)job["needs"]![0]!["max_life_seconds"]));
        await FailsAsync("tokenctl job phase 1 stage-out --node-address node7", 2, "not one IP address");
    }

    [Fact]
    public async Task Key_has_the_configured_id_which_no_other_key_may_share()
    {
        await OutputAsync("tokenctl token own >token");
        Assert.Equal("local", (string?)JsonNode.Parse(await OutputAsync("tokenctl inspect token --json"))!["header"]!["kid"]);

        Configure($"{Settings}\nnext_key_id = \"local\"\nprevious_key_id = \"old\"");
        var errors = (await Installation.DaemonVerbAsync("check")).Error;
        Assert.Contains("two different keys have the id local", errors);
        Assert.Contains("previous_key_id is set, but previous_key_file is not", errors);
    }

    [Fact]
    public async Task Token_file_may_be_bare_or_JSON_but_an_access_token_is_never_taken_for_a_login()
    {
        var token = await OutputAsync("tokenctl token own");
        Installation.WritePrivate("own.use", $"\uFEFF{{\r\n \"access_token\": \"{token}\", \"expires_in\": 60\r\n}}\r\n");
        Assert.Contains(Own, await OutputAsync("tokenctl inspect own.use"));
        Assert.Contains(Own, await OutputAsync("BEARER_TOKEN= BEARER_TOKEN_FILE=own.use tokenctl inspect"));
        await FailsAsync("tokenctl login ligo --refresh-token-file own.use", 2, "holds JSON");
        await FailsAsync("echo '{\"access_token\": 7}' | tokenctl inspect -", 2, "holds JSON");
    }

    private void WritePolicy(string group) => File.WriteAllText(PathOf("policy.toml"), $$"""
        [rules.members]
        groups = ["{{group}}"]
        scopes = ["storage.read:/frames", "storage.create:/out/{user}"]
        audiences = ["{{Data}}"]
        [rules.others]
        groups = ["no-such-group"]
        scopes = ["read:/secret"]
        """);

    private async Task<TokenClaims> ValidateAsync(string token)
    {
        if (!Directory.Exists(PathOf("www")))
        {
            (await Installation.DaemonVerbAsync("publish-keys", "own", PathOf("www"))).Succeeded();
        }

        var discovery = JsonNode.Parse(File.ReadAllText(PathOf("www/.well-known/openid-configuration")))!;
        var keys = File.ReadAllText(((string)discovery["jwks_uri"]!).Replace(Own, PathOf("www")));
        Assert.Equal(["ES256", "RS256"], JsonNode.Parse(keys)!["keys"]!.AsArray().Select(key => (string?)key!["alg"]));
        var validator = new TokenValidator([new((string)discovery["issuer"]!) { PinnedKeys = keys }], [Data]);
        var verdict = await validator.ValidateAsync(token, IPAddress.Loopback);
        Assert.True(verdict.IsValid, verdict.Rejection?.Message);
        return verdict.Claims;
    }
}
