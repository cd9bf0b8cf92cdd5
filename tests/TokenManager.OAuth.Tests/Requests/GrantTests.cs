using System.Text.Json.Nodes;
using TokenManager.Core.Model;
using TokenManager.OAuth.Settings;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class GrantTests : IssuerTest
{
    [Theory]
    [InlineData(AudienceParameter.Resource, "resource")]
    [InlineData(AudienceParameter.Audience, "audience")]
    [InlineData(AudienceParameter.Aud, "aud")]
    [InlineData(AudienceParameter.Scope, "scope")]
    public async Task The_audience_goes_where_the_issuer_reads_it(AudienceParameter parameter, string name)
    {
        Issuer.Rules.AudienceParameter = name;
        Use(Settings with { AudienceParameter = parameter });
        Assert.Equal([For(Archive)], Issued(await RefreshAsync(Read, Archive)).Audiences);
    }

    [Theory]
    [InlineData(false, Archive, Storage)]
    [InlineData(true, $"{Archive} {Storage}")]
    public async Task Each_grant_names_all_of_a_needs_audiences(bool joined, params string[] sent)
    {
        Use(Settings with { JoinAudiences = joined, AllowClientCredentials = true });
        var ask = Ask(Read, $"{Storage} {Archive}");
        await Client.ExchangeAsync(Issued(await RefreshAsync()).Value, ask);
        await Client.RefreshAsync(Token, ask);
        await Client.GetClientTokenAsync(ask);
        Assert.All(Issuer.Requests.TakeLast(3), request => Assert.Equal(sent, request.Form["resource"]));
    }

    [Fact]
    public async Task A_tokens_groups_keep_their_order()
    {
        Issuer.Rules.EditClaims = claims => claims["wlcg.groups"] = new JsonArray("/vo/production", "/vo");
        Assert.Equal(["/vo/production", "/vo"], Issued(await RefreshAsync()).Groups);
    }

    [Fact]
    public async Task An_audience_that_went_as_a_scope_does_not_come_back_as_one()
    {
        Issuer.Rules.AddedScopes = $"aud:{Archive}";
        Use(Settings with { AudienceParameter = AudienceParameter.Scope });
        var reply = await RefreshAsync();
        Assert.Equal((Read, Read), ($"{reply.Scopes}", $"{Issued(reply).Scopes}"));
    }

    [Fact]
    public async Task What_is_not_asked_for_is_not_sent()
    {
        Use(Settings with { AudienceParameter = AudienceParameter.None });
        Issued(await RefreshAsync("", Archive));
        Assert.Equal(["grant_type", "refresh_token"], Last.Form.Select(field => field.Key));
    }

    [Fact]
    public async Task An_exchange_narrows_a_token_and_never_replaces_the_credential()
    {
        var wide = Issued(await RefreshAsync(Granted));
        Issuer.Next(Mishaps.Edit(json => json["refresh_token"] = "another-grant"));
        var reply = await Client.ExchangeAsync(wide.Value, Ask(Write, Archive));

        Assert.Equal((Write, Archive), ($"{Issued(reply).Scopes}", $"{reply.Token!.Audiences![0]}"));
        Assert.Null(reply.RefreshToken);
    }

    [Fact]
    public async Task A_subject_token_that_is_refused_is_no_outage_of_the_issuer() =>
        Failed(await Client.ExchangeAsync(new("never-issued"), Ask()), FaultKind.GrantRejected);

    [Fact]
    public async Task An_exchange_that_issues_a_refresh_token_gives_no_token()
    {
        var wide = Issued(await RefreshAsync());
        Issuer.Next(Mishaps.Edit(json => json["issued_token_type"] = "urn:ietf:params:oauth:token-type:refresh_token"));
        Failed(await Client.ExchangeAsync(wide.Value, Ask()), FaultKind.Unsupported);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task An_access_token_is_traded_for_a_login(bool inPlaceOfAccessToken)
    {
        Issuer.Next(Mishaps.Edit(json =>
        {
            json["issued_token_type"] = "urn:ietf:params:oauth:token-type:refresh_token";
            if (inPlaceOfAccessToken && json.Remove("refresh_token", out var token))
            {
                (json["access_token"], json["token_type"]) = (token, "N_A");
            }
        }));
        var reply = await LogInAsync(Login(LoginFlow.Exchange) with { Subject = new(Issuer.MintAccessToken("bob", Granted)) });

        Issued(reply);
        Assert.Equal(("bob", Granted), (reply.Identity?.Subject, $"{reply.Scopes}"));
        Assert.True(Issuer.IsAlive(reply.RefreshToken!.Reveal()));
    }

    [Fact]
    public async Task A_bad_access_token_buys_no_login() =>
        Failed(await LogInAsync(Login(LoginFlow.Exchange) with { Subject = new("unknown") }), FaultKind.GrantRejected);

    [Fact]
    public async Task The_clients_own_tokens_are_given_only_where_configured()
    {
        Failed(await Client.GetClientTokenAsync(Ask()), FaultKind.Unsupported);
        Assert.Equal(
            FaultKind.Unsupported, (await Client.StartLoginAsync(Login(LoginFlow.ClientCredentials), default)).Fault?.Kind);
        Assert.Empty(Issuer.Requests);

        Use(Settings with { AllowClientCredentials = true });
        Assert.Equal(Settings.ClientId, (await LogInAsync(Login(LoginFlow.ClientCredentials, Read))).Identity?.Subject);
        Assert.Equal(Write, $"{Issued(await Client.GetClientTokenAsync(Ask(Write))).Scopes}");
    }

    [Fact]
    public async Task Revocation_kills_the_login_and_may_be_repeated()
    {
        Assert.Null(await Client.RevokeAsync(Token));
        Assert.Null(await Client.RevokeAsync(Token));
        Failed(await RefreshAsync(), FaultKind.GrantRejected);
    }

    [Theory]
    [InlineData(204, "", null)]
    [InlineData(400, """{"error":"invalid_token"}""", null)]
    [InlineData(400, """{"error":"unsupported_token_type"}""", FaultKind.Unsupported)]
    [InlineData(200, """{"error":"invalid_client"}""", FaultKind.ClientRejected)]
    [InlineData(200, "<html>Sign in to the network</html>", FaultKind.Outage)]
    [InlineData(503, """{"error":"invalid_token"}""", FaultKind.Outage)]
    public async Task Revocation_is_done_only_if_the_issuer_says_so(int status, string body, FaultKind? kind)
    {
        Issuer.Next(Mishaps.Reply(status, body), request => request.Endpoint == "revoke");
        Assert.Equal(kind, (await Client.RevokeAsync(Token))?.Kind);
    }
}
