using System.Text.Json.Nodes;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.Core.Views;

namespace TokenManager.Core.Tests;

/// <summary>Rule 11: a login remembers what it asked for.</summary>
public sealed class RequestTests : Rig
{
    private const string Role = "wlcg.capabilityset:/production", Groups = "wlcg.groups:/z wlcg.groups:/a";
    private const string Data = "https://data.example", Other = "https://other.example";

    private string? LastAsked => Issuer.Requests.Last(request => request.Endpoint == "device")["scope"];

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        Issuer.Rules.DroppedScopes = $"{Role} {Groups}";
    }

    [Fact]
    public async Task Bare_login_repeats_the_request_in_its_order_after_a_lapse_and_a_restart()
    {
        var first = await Alice.LoginAsync($"{Groups} {Role} {Read}");
        Issuer.Revoke("alice");
        var refusal = (await Alice.TokenAsync(Read)).Refused(Reason.LoginLapsed);
        await KillAndRestartAsync();

        var second = await Alice.LoginAsync("");

        Assert.Equal("run: tokenctl login ligo", refusal.Remedy);
        Assert.Equal($"{Groups} {Role} {Read} offline_access", LastAsked);
        Assert.Empty(first.Warnings.Concat(second.Warnings));
    }

    [Fact]
    public async Task Jobs_bring_back_the_role_that_a_logout_forgot()
    {
        await Alice.LoginAsync($"{Role} {Read}");
        await Alice.AddAsync("1", Declare(execute: null, stageOut: null));
        await Alice.LogoutAsync();
        await KillAndRestartAsync();

        Assert.Equal($"run: tokenctl login ligo --scope \"{Role} {Read}\"", Alice.HoldOf("1")!.Remedy);
        await Alice.LoginAsync("");
        Assert.Equal($"{Role} {Read} offline_access", LastAsked);
    }

    [Fact]
    public async Task One_login_releases_a_thousand_jobs_with_a_folder_each_after_a_logout()
    {
        Issuer.Rules.NarrowPaths = true;
        Configure(policy => policy with { NarrowPaths = true });
        await Alice.LoginAsync();
        await Task.WhenAll(
            Enumerable.Range(0, 1000).Select(i => Alice.AddAsync($"{i}", Declare(stageOut: $"{Write}/alice/run{i}"))));
        await Alice.LogoutAsync();

        await Alice.LoginAsync(Alice.HoldOf("7")!.Remedy.Split('"')[1]);

        Assert.Empty(Alice.Account.Status.Jobs(new JobFilter(State: JobState.Held)).ToList());
        Assert.Contains($"{Write}/alice ", LastAsked);
    }

    [Fact]
    public async Task Keeping_the_grant_replaces_the_role_and_adds_to_the_groups()
    {
        await Alice.LoginAsync($"wlcg.groups:/z {Role} {Read}");

        var request = User.Request("wlcg.capabilityset:/ana wlcg.groups:/a") with { KeepGranted = true };
        var result = await Alice.TryLoginAsync(request);

        Assert.Equal($"wlcg.groups:/z {Read} wlcg.capabilityset:/ana wlcg.groups:/a offline_access", LastAsked);
        Assert.Equal($"this login lacks {Role}, which the one before it had", Assert.Single(result.Value.Warnings));
    }

    [Fact]
    public async Task Login_names_what_it_would_drop_before_it_is_approved_and_after()
    {
        await Alice.TryLoginAsync(User.Request($"{Role} {Read} {Write}", Data));

        var started = (await Alice.Account.Logins.StartAsync(User.Request(Read), Alice.Caller, default)).Value;
        var ended = (await Alice.Account.Logins.WaitAsync(started.Id, default)).Value;

        Assert.Contains($"{Role}, {Write}, the audience {Data},", Assert.Single(started.Warnings));
        Assert.Contains($"{Role}, {Write}, the audience {Data},", Assert.Single(ended.Warnings));
    }

    [Fact]
    public async Task Change_of_identity_is_named_even_with_no_jobs()
    {
        await Alice.LoginAsync();

        var warning = Assert.Single((await Alice.TryLoginAsync(User.Request(""), "robot")).Value.Warnings);

        Assert.Matches("is for .*robot.* was for .*alice", warning);
    }

    [Fact]
    public async Task Lapse_of_an_imported_login_says_that_its_request_is_not_known()
    {
        await Alice.ImportAsync(Issuer.MintRefreshToken("alice", $"offline_access {Read}"), Read);
        Issuer.Revoke("alice");

        var refusal = (await Alice.TokenAsync(Read)).Refused(Reason.LoginLapsed);

        Assert.Contains("is not known", refusal.Message);
        Assert.Equal($"run: tokenctl login ligo --scope {Read}", refusal.Remedy);
    }

    [Fact]
    public async Task Scope_that_was_asked_for_and_denied_has_no_plain_login_as_its_remedy()
    {
        Issuer.Rules.DroppedScopes = Write;
        await Alice.LoginAsync();

        Assert.StartsWith($"your login asked for {Write} and did not", (await Alice.AddAsync("1")).Refusal!.Remedy);
    }

    [Fact]
    public async Task Group_is_met_by_the_tokens_claim()
    {
        Issuer.Rules.EditClaims = claims => claims["wlcg.groups"] = new JsonArray("/z");
        await Alice.LoginAsync($"{Role} {Read}");

        Assert.Null((await Alice.TokenAsync($"wlcg.groups:/z {Role} {Read}")).Refusal);
        (await Alice.TokenAsync($"wlcg.groups:/a {Read}")).Refused(Reason.NotGranted);
        Issuer.Rules.EditClaims = null;
        (await Alice.TokenAsync($"wlcg.groups:/z {Read}")).Refused(Reason.NeedRefused);
    }

    [Fact]
    public async Task Groups_are_asked_for_in_the_needs_order()
    {
        Issuer.Rules.DroppedScopes = "";
        await Alice.LoginAsync($"wlcg.groups:/a wlcg.groups:/z {Read}");

        var refreshes = await RefreshesDuringAsync(() => Alice.TokenAsync($"{Read} {Groups}"));

        Assert.Equal($"{Groups} {Read}", Assert.Single(refreshes)["scope"]);
    }

    [Fact]
    public async Task Later_login_leaves_the_audience_of_a_declared_job_alone()
    {
        await Alice.LoginAsync();
        var before = await Alice.RunAsync("default", Phase.StageIn);
        await Alice.TryLoginAsync(User.Request(Everything, Data));
        await Alice.RunAsync("data", Phase.StageIn);
        await Alice.TryLoginAsync(User.Request(Everything, Other));
        await SettleAsync();
        await KillAndRestartAsync();

        Assert.Equal(before.Audiences, (await Alice.JobTokenAsync("default")).Value.Audiences);
        Assert.Equal(Data, $"{(await Alice.JobTokenAsync("data")).Value.Audiences.Single()}");
        Assert.Equal(Other, $"{(await Alice.RunAsync("other", Phase.StageIn)).Audiences.Single()}");
        Assert.Equal(0, (await Alice.AddAsync("default")).Value.Added);
    }

    [Fact]
    public async Task Need_may_have_several_audiences()
    {
        await Alice.TryLoginAsync(User.Request(Read, Data, Other, "https://third.example"));

        var token = (await Alice.TokenAsync(Read, $"{Other},{Data}")).Value;

        Assert.Equal($"{Data} {Other}", $"{new AudienceSet(token.Audiences)}");
    }

    [Theory]
    [InlineData(true, true)]
    [InlineData(false, false)]
    public async Task New_audience_needs_no_login_where_any_is_given_or_nothing_is_at_risk(bool anyAudience, bool rotates)
    {
        Issuer.Rules.Rotates = rotates;
        await Alice.LoginAsync();
        (await Alice.TokenAsync(Read, Data)).Refused(Reason.NotGranted);
        Configure(policy => policy with { AnyAudience = anyAudience, Rotates = rotates });

        var refreshes = await RefreshesDuringAsync(() => Alice.TokenAsync(Read, Data));

        Assert.Equal(Data, refreshes[0]["resource"]);
    }

    [Fact]
    public async Task Audience_that_the_issuer_ignores_is_not_granted_and_is_refused_at_submission()
    {
        Issuer.Rules.AudienceParameter = "aud";

        var login = (await Alice.TryLoginAsync(User.Request(Read, Data))).Value;
        var declared = new Declaration(default, [new DeclaredNeed(Phase.StageIn, Ligo, NeedOf(Read, Data))]);

        Assert.Contains($"did not grant the audience {Data}", Assert.Single(login.Warnings));
        Assert.DoesNotContain(Data, login.Credential.Audiences.Select(audience => $"{audience}"));
        Assert.Contains("audience_parameter", (await Alice.AddAsync("1", declared)).Refused(Reason.NotGranted).Remedy);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Replaced_login_is_revoked_only_where_the_provider_says_so(bool revokes)
    {
        Configure(policy => policy with { RevokeReplaced = revokes });
        await Alice.LoginAsync();
        var old = Issuer.RefreshTokens[^1];

        await Alice.LoginAsync();
        await SettleAsync();

        Assert.Equal(!revokes, Issuer.IsAlive(old));
        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Opaque_token_with_no_scopes_in_its_reply_is_introspected_or_called_unconfirmed(bool introspects)
    {
        (Issuer.Rules.OpaqueTokens, Issuer.Rules.IgnoresScopeOnRefresh, Issuer.Rules.Introspects) = (true, true, introspects);
        await Alice.LoginAsync();
        using var _ = Issuer.Always(Mishaps.Edit(reply => reply.Remove("scope")), request => request.IsRefresh);

        var result = await Alice.TokenAsync(Read);
        await SettleAsync();

        Assert.Equal(introspects ? Reason.TokenRejected : null, result.Refusal?.Reason);
        var audited = await Store.ReadAuditAsync(new AuditQuery(10), default);
        Assert.Equal(!introspects, audited.Any(record => record.Item.Detail.Contains($"scope (unconfirmed) {Read}")));
    }
}
