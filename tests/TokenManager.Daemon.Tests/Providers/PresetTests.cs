using System.Text.Json.Nodes;
using TokenManager.Core.Issuers;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.OAuth;
using TokenManager.SciTokens;
using TokenManager.Testing;

namespace TokenManager.Daemon.Tests;

/// <summary>Each preset against the fake issuer, which is made to behave as the real service is described.</summary>
public sealed class PresetTests : IAsyncLifetime
{
    private const string Read = "storage.read:/data";

    private readonly ProviderFiles files = new();
    private FakeIssuer issuer = null!;
    private OAuthIssuer client = null!;
    private ProviderPolicy policy = null!;
    private string address = "";

    public async Task InitializeAsync() => issuer = await FakeIssuer.StartAsync();

    public async Task DisposeAsync()
    {
        client.Dispose();
        files.Dispose();
        await issuer.DisposeAsync();
    }

    [Theory]
    [InlineData("indigo-iam", 401, "invalid_token", "Refresh token for value x was not found")]
    [InlineData("cilogon", 400, "invalid_token", "The token could not be associated with a pending flow")]
    [InlineData("cilogon", 400, "invalid_request", "The refresh token is no longer valid.")]
    public async Task Grid_issuers_take_audiences_in_one_value_and_have_their_own_words_for_a_lapse(
        string preset, int status, string error, string description)
    {
        Use(preset);
        issuer.Rules.AudienceParameter = "audience";
        var login = await LogInAsync(Read, "a", "b");
        Assert.Equal(["a b"], issuer.Requests[^1].Form["audience"]);

        issuer.Next(Mishaps.Error(error, status, description));
        Assert.Equal(FaultKind.GrantRejected, (await client.RefreshAsync(login.RefreshToken!, Ask(Read))).Fault?.Kind);
    }

    [Fact]
    public async Task Keycloak_gets_PKCE_in_the_device_flow_and_offline_access_on_each_refresh()
    {
        Use("keycloak");
        (issuer.Rules.RequiredRefreshScopes, issuer.Rules.RefreshTokenLife) = ("offline_access", TimeSpan.FromDays(30));
        issuer.Rules.TellsRefreshTokenLife = false;
        var login = await LogInAsync(Read);

        Assert.Equal("S256", issuer.Requests.Single(request => request.Endpoint == "device")["code_challenge_method"]);
        Assert.Null(login.RefreshTokenExpiresAt);
        Assert.Equal(FaultKind.ScopeRejected, (await client.RefreshAsync(login.RefreshToken!, Ask(Read))).Fault?.Kind);
        Assert.Null((await client.RefreshAsync(login.RefreshToken!, Ask($"{Read} {policy.RefreshScopes}"))).Fault);
    }

    [Fact]
    public async Task Pelican_narrows_by_exchange_and_its_wildcard_is_expected()
    {
        Use("pelican");
        (issuer.Rules.IgnoresScopeOnRefresh, issuer.Rules.NarrowPaths) = (true, true);
        issuer.Rules.DefaultAudience = "https://wlcg.cern.ch/jwt/v1/any";
        var whole = await client.RefreshAsync((await LogInAsync($"{Read} storage.create:/out")).RefreshToken!, Ask(""));
        var narrow = (await client.ExchangeAsync(whole.Token!.Value, Ask($"{Read}/run1", "https://origin.example"))).Token!;

        Assert.True(policy is { TokenExchange: true, NarrowOnRefresh: false, NarrowPaths: true, TakesAudience: false });
        Assert.Equal($"{Read}/run1", $"{narrow.Scopes}");
        Assert.Equal(policy.IgnoredAudiences, narrow.Audiences);
    }

    [Fact]
    public async Task Globus_keeps_the_token_of_the_service_that_was_asked_for()
    {
        const string Transfer = "urn:globus:auth:scope:transfer.api.globus.org:all";
        Use("globus");
        (issuer.Rules.NeedsOfflineAccess, issuer.Rules.OpaqueTokens) = (false, true);
        var ours = issuer.MintRefreshToken("alice", Transfer);
        issuer.Next(Mishaps.Edit(json =>
        {
            json["scope"] = "openid";
            json["other_tokens"] =
                new JsonArray(new JsonObject { ["access_token"] = "at", ["refresh_token"] = ours, ["scope"] = Transfer });
        }));
        var login = await LogInAsync(Transfer);

        Assert.Contains("access_type=offline", address);
        Assert.Equal((ours, Transfer, "alice"), (login.RefreshToken?.Reveal(), $"{login.Scopes}", login.Identity?.Subject));
    }

    [Fact]
    public async Task Google_is_asked_for_offline_access_in_its_own_way()
    {
        const string Email = "https://www.googleapis.com/auth/userinfo.email";
        Use("google-drive");
        (issuer.Rules.NeedsOfflineAccess, issuer.Rules.OpaqueTokens, issuer.Rules.AddedScopes) = (false, true, Email);
        var login = await LogInAsync("drive.readonly");

        Assert.EndsWith("&access_type=offline&prompt=consent", address);
        Assert.DoesNotContain("offline_access", address);
        Assert.Equal("drive.readonly", $"{login.Scopes!.Where(scope => !policy.GrantsNothing(scope))}");
    }

    [Fact]
    public async Task A_Box_token_counts_as_broad_until_an_exchange_says_what_it_is_restricted_to()
    {
        const string Folder = "https://api.box.com/2.0/folders/1";
        Use("box", withEndpoints: true);
        (issuer.Rules.NeedsOfflineAccess, issuer.Rules.OpaqueTokens, issuer.Rules.SecretMethods) =
            (false, true, ["client_secret_post"]);
        var login = await LogInAsync("item_download", Folder);
        var whole = await client.RefreshAsync(login.RefreshToken!, Ask("", Folder));
        Assert.DoesNotContain("scope", address);
        Assert.Null(issuer.Requests[^1]["resource"]);
        Assert.Contains(Scope.Parse("root_readwrite"), whole.Scopes!);

        issuer.Next(
            Mishaps.Reply(200, """{"access_token":"a","restricted_to":[{"scope":"item_download","object":{"id":"1"}}]}"""));
        var narrow = await client.ExchangeAsync(whole.Token!.Value, Ask("item_download", Folder));
        Assert.Equal(("item_download", Folder), (issuer.Requests[^1]["scope"], issuer.Requests[^1]["resource"]));
        Assert.Equal("item_download", $"{narrow.Scopes}");

        issuer.Next(Mishaps.Reply(200, """{"access_token":"a","restricted_to":[]}"""));
        Assert.Equal(whole.Scopes, (await client.ExchangeAsync(whole.Token!.Value, Ask("item_download"))).Scopes);
    }

    [Fact]
    public async Task Dropbox_shows_a_bare_code_and_revokes_by_access_token()
    {
        Use("dropbox", withEndpoints: true);
        (issuer.Rules.NeedsOfflineAccess, issuer.Rules.OpaqueTokens, issuer.Rules.Rotates) = (false, true, false);
        issuer.Next(Mishaps.Edit(json => (json["uid"], json["account_id"]) = ("1", "dbid:A")));
        var login = await LogInAsync("files.content.read");
        Assert.Contains("token_access_type=offline", address);
        Assert.DoesNotContain("redirect_uri", address);
        Assert.Equal("dbid:A", login.Identity?.Subject);

        issuer.Next(Mishaps.Reply(200, "null"), request => request.Endpoint == "revoke");
        Assert.Null(await client.RevokeAsync(login.RefreshToken!));
        Assert.Equal("alice", issuer.Describe(issuer.Requests[^1].Authorization["Bearer ".Length..])?.Subject);

        issuer.Revoke("alice");
        Assert.Null(await client.RevokeAsync(login.RefreshToken!));
    }

    private static TokenAsk Ask(string scopes, string? audience = null) =>
        new(ScopeSet.Parse(scopes), AudienceSet.Parse(audience ?? "").Value);

    private void Use(string preset, bool withEndpoints = false)
    {
        var endpoints = $"""
            token_endpoint = "{issuer.Endpoint("token")}"
            authorization_endpoint = "{issuer.Endpoint("authorize")}"
            revocation_endpoint = "{issuer.Endpoint("revoke")}"
            """;
        (policy, var settings, _) = files.Read($"""
            preset = "{preset}"
            issuer = "{issuer.Address}"
            client_id = "{issuer.Rules.ClientId}"
            client_secret_file = "{files.Write("secret", issuer.Rules.ClientSecret!)}"
            {(withEndpoints ? endpoints : "")}
            """);

        // No address of the real service may be left.
        var (token, device, revocation) =
            (settings.Endpoints.Token, settings.Endpoints.DeviceAuthorization, settings.Endpoints.Revocation);
        Assert.All(new[] { token, device, revocation }.OfType<Uri>(), endpoint => Assert.True(endpoint.IsLoopback));
        client = new OAuthIssuer(settings, TimeProvider.System);
    }

    private async Task<IssuerReply> LogInAsync(string scopes, params string[] audiences)
    {
        var ask = new LoginAsk(
            policy.Flow,
            ScopeRequest.Of(policy.LoginScopes.Union(ScopeSet.Parse(scopes))),
            [.. audiences.Select(a => Audience.Parse(a).Value)]);
        var attempt = (await client.StartLoginAsync(ask, default)).Attempt!;
        address = attempt.Prompt!.Address;
        if (policy.Flow == LoginFlow.Code)
        {
            Assert.Null(attempt.SubmitCode(issuer.Authorize(address)));
        }

        var reply = await attempt.CompleteAsync(default);
        Assert.Null(reply.Fault);
        return reply;
    }
}
