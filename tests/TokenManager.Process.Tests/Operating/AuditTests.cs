namespace TokenManager.ProcessTests.Operating;

public sealed class AuditTests : OperatorRig
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_leaked_token_leads_to_its_owner_and_exactly_its_jobs(bool opaque)
    {
        Issuer.Rules.OpaqueTokens = opaque;
        await LoginAsync();
        var leaked = await RunAsync("first", Phase.StageIn);
        await RunAsync("second", Phase.StageIn);
        await RunAsync("other-phase", Phase.Execute);
        await Client.Jobs.EndJobsAsync(new() { JobIds = { "first" } });
        await Installation.KillAndRestartAsync();

        var file = Installation.WritePrivate("leaked", $"{leaked.Value}\r\n");
        var found = await Installation.CtlAsync("audit", "--token-file", file, "--json");

        Assert.Equal(["first", "second"], Items(found).Select(record => (string?)record["job_id"]).Distinct().Order());
        Assert.All(Items(found), record => Assert.Equal((Me, "ligo"), ((string?)record["owner"], (string?)record["provider"])));
        Assert.Contains($"{(opaque ? "" : Issuer.Rules.DefaultAudience)}; scope {Read}", (string?)Items(found)[0]["detail"]);
        Assert.DoesNotContain(leaked.Value, found.Output);
        Assert.Matches(" second ", (await Installation.CtlAsync("audit", "--token-id", leaked.Id)).Succeeded());
    }

    [Fact]
    public async Task The_trail_tells_the_whole_story_and_keeps_only_the_newest_records()
    {
        await ReloadAsync(AllRoles, "probe_interval = \"100ms\"");
        await LoginAsync();
        await RunAsync("running", Phase.Execute);
        await RefusedAsync(Reason.WrongPhase, () => JobTokenAsync("running", Phase.StageOut));
        await AddAsync("queued");
        Issuer.Revoke("alice");
        await Eventually.TrueAsync(async () => (await JobAsync("queued")).Hold is not null);
        Assert.Equal(1, (await Installation.CtlAsync("status", "--check")).ExitCode);
        await LoginAsync();

        var trail = await AuditAsync();
        Assert.Equal(
            ["reload", "login", "token", "refusal", "lapse", "hold", "release"],
            trail.Reverse().Select(record => record.Action).Distinct());
        Assert.All(Issuer.RefreshTokens, token => Assert.DoesNotContain(token, string.Concat(trail)));

        await ReloadAsync($"{AllRoles}\nlimits.audit_records = 3");
        await Installation.StopAsync();
        await Installation.StartAsync();
        await Eventually.TrueAsync(async () => (await AuditAsync()).Count == 3);
        Assert.Equal("reload", (await AuditAsync())[0].Action);
    }

    [Fact]
    public async Task Revoking_ends_the_logins_at_the_issuer_and_only_those_that_were_named()
    {
        await ReloadAsync(AllRoles, Provider("virgo"));
        await LoginAtAsync("virgo");
        var atVirgo = Issuer.RefreshTokens[^1];
        await LoginAsync();
        await LoginAsync(name: "second");
        await AddAsync("queued");

        Assert.Equal("Deleted 2 credentials.", (await Installation.CtlAsync("revoke", "--provider", "ligo")).Succeeded());
        Assert.Equal([atVirgo], Issuer.RefreshTokens.Where(Issuer.IsAlive));
        Assert.Equal(Reason.NoLogin, (await JobAsync("queued")).Hold.Cause.Reason);

        using (Issuer.Always(Mishaps.Reply(503), request => request.Endpoint == "revoke"))
        {
            var kept = await Installation.CtlAsync("revoke", "--owner", Me);
            Assert.Equal(5, kept.ExitCode);
            Assert.Contains("--force", kept.Error);
        }

        Assert.Equal("Deleted 1 credential.", (await Installation.CtlAsync("revoke", "--owner", Me)).Succeeded());
        Assert.DoesNotContain(Issuer.RefreshTokens, Issuer.IsAlive);
        Assert.Equal([Me, Me, Me], (await AuditAsync("revoke")).Select(record => record.Actor));

        await ReloadAsync("operators = []");
        await RefusedAsync(
            Reason.NotAllowed, () => Client.Operator.RevokeCredentialsAsync(new() { Provider = "ligo" }).ResponseAsync);
    }
}
