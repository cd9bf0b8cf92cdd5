using System.Text;
using System.Text.Json.Nodes;
using TokenManager.Core.Model;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class RefreshTokenTests : IssuerTest
{
    [Fact]
    public async Task A_refresh_gives_a_narrow_token_and_the_next_refresh_token()
    {
        var first = Token;
        var reply = await RefreshAsync(Read, Archive);

        var token = Issued(reply);
        Assert.Equal((Read, Read, Archive), ($"{token.Scopes}", $"{reply.Scopes}", $"{Assert.Single(token.Audiences!)}"));
        Assert.Equal((string?)JwtPart(token.Value.Reveal(), 1)["jti"], token.Id);
        Assert.False(Issuer.IsAlive(first.Reveal()));
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData("access_token", "null", FaultKind.Outage)]
    [InlineData("access_token", "{}", FaultKind.Outage)]
    [InlineData("access_token", "\"two words\"", FaultKind.Outage)]
    [InlineData("access_token", "\"a\\r\\nX-Evil: 1\"", FaultKind.Outage)]
    [InlineData("access_token", "\"tökén\"", FaultKind.Outage)]
    [InlineData("token_type", "\"DPoP\"", FaultKind.ClientRejected)]
    [InlineData("error", "\"invalid_scope\"", FaultKind.ScopeRejected)]
    [InlineData("error", "\"server_error\"", FaultKind.Outage)]
    public async Task The_new_one_is_kept_when_the_rest_of_the_reply_is_refused(string field, string json, FaultKind kind)
    {
        Failed(await RefreshAsync(Mishaps.Edit(reply => reply[field] = JsonNode.Parse(json))), kind);
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData(400)]
    [InlineData(500)]
    public async Task The_new_one_is_kept_under_any_status(int status)
    {
        Failed(await RefreshAsync(Mishaps.Edit(_ => { }, status)), status == 400 ? FaultKind.Refused : FaultKind.Outage);
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData("""{"refresh_token":"NEW","access_token":"cut sh""")]
    [InlineData("""{"expires_in":NaN,"refresh_token" : "NEW"}""")]
    [InlineData("{\"note\":\"raw\nline\",\"refresh_token\":\"NEW\"}")]
    [InlineData("""{"\ud800":"\ud800","refresh_token":"NEW"}""")]
    public async Task The_new_one_is_found_in_broken_json(string body)
    {
        var mishap = Mishaps.Rewrite(reply => Encoding.UTF8.GetBytes(body.Replace("NEW", $"{reply["refresh_token"]}")));
        Failed(await RefreshAsync(mishap), FaultKind.Outage);
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData("""{"refresh_token":"cut sh""")]
    [InlineData("""<pre>{"refresh_token":"an example"}</pre>""")]
    [InlineData("""{"a":NaN,"refresh_token":"one","b":{"refresh_token":"other"}}""")]
    public async Task What_may_not_be_the_new_one_does_not_replace_the_old(string body)
    {
        Failed(await RefreshAsync(Mishaps.Reply(200, body)), FaultKind.Outage, unknown: true);
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData(null)]
    [InlineData("")]
    [InlineData("SAME")]
    public async Task A_reply_with_no_new_one_keeps_the_old(string? value)
    {
        Issuer.Rules.Rotates = false;
        var reply = await RefreshAsync(Mishaps.Edit(json => json["refresh_token"] = value?.Replace("SAME", Token.Reveal())));
        Issued(reply);
        Assert.Null(reply.RefreshToken);
    }

    [Theory]
    [InlineData("refresh_token")]
    [InlineData("access_token")]
    public async Task A_token_may_have_64_KiB_and_no_more(string field)
    {
        Issuer.Rules.Rotates = false;
        Issuer.Next(Mishaps.Edit(reply => reply[field] = new string('x', 65536)));
        Issued(await Client.RefreshAsync(Token, Ask()));

        var reply = await RefreshAsync(Mishaps.Edit(reply => reply[field] = new string('x', 65537)));
        Assert.Contains("64 KiB", Failed(reply, FaultKind.Outage, unknown: field == "refresh_token").Message);
    }

    [Fact]
    public async Task A_refresh_token_never_passes_for_an_access_token()
    {
        Failed(
            await RefreshAsync(Mishaps.Edit(reply => reply["access_token"] = $"{reply["refresh_token"]}")),
            FaultKind.Unsupported);
        Failed(await RefreshAsync(Mishaps.Edit(reply => reply["access_token"] = Token.Reveal())), FaultKind.Unsupported);
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData("refresh_expires_in", "3600", 3600)]
    [InlineData("refresh_token_expires_in", "\"3600\"", 3600)]
    [InlineData("refresh_token_lifetime", "3600", 3600)]
    [InlineData("refresh_expires_in", "0", null)]
    [InlineData("refresh_expires_in", "-1", null)]
    [InlineData("refresh_expires_in", "1e300", null)]
    public async Task Its_end_is_known_only_if_the_issuer_names_a_real_one(string field, string json, int? seconds)
    {
        var reply = await RefreshAsync(Mishaps.Edit(reply => reply[field] = JsonNode.Parse(json)));
        Assert.Equal(seconds, (reply.RefreshTokenExpiresAt - Clock.GetUtcNow())?.TotalSeconds);
    }

    [Fact]
    public async Task A_lifetime_counts_from_the_tokens_issue()
    {
        var now = Clock.GetUtcNow();
        var reply = await RefreshAsync(Mishaps.Edit(json =>
            (json["refresh_token_lifetime"], json["refresh_token_iat"]) = (3600, now.ToUnixTimeSeconds() - 600)));
        Assert.Equal(now.AddSeconds(3000), reply.RefreshTokenExpiresAt);
    }
}
