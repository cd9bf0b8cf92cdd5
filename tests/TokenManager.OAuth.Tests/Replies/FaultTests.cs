using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class FaultTests : IssuerTest
{
    [Theory]
    [InlineData(400, "invalid_grant", FaultKind.GrantRejected, false)]
    [InlineData(403, "invalid_grant", FaultKind.GrantRejected, false)]
    [InlineData(200, "invalid_grant", FaultKind.GrantRejected, false)]
    [InlineData(429, "invalid_grant", FaultKind.Outage, false)]
    [InlineData(503, "invalid_grant", FaultKind.Outage, false)]
    [InlineData(500, "invalid_grant", FaultKind.Outage, true)]
    [InlineData(400, "invalid_scope", FaultKind.ScopeRejected, false)]
    [InlineData(400, "invalid_target", FaultKind.AudienceRejected, false)]
    [InlineData(401, "invalid_client", FaultKind.ClientRejected, false)]
    [InlineData(401, "unauthorized", FaultKind.Refused, false)]
    [InlineData(400, "unauthorized_client", FaultKind.ClientRejected, false)]
    [InlineData(400, "unsupported_grant_type", FaultKind.ClientRejected, false)]
    [InlineData(400, "invalid_request", FaultKind.Refused, false)]
    [InlineData(401, "invalid_token", FaultKind.Refused, false)]
    [InlineData(403, "access_denied", FaultKind.Refused, false)]
    [InlineData(408, "access_denied", FaultKind.Outage, false)]
    [InlineData(200, "server_error", FaultKind.Outage, true)]
    public async Task Errors_are_told_apart(int status, string error, FaultKind kind, bool unknown)
    {
        var fault = Failed(await RefreshAsync(Mishaps.Error(error, status, "because")), kind, unknown);
        Assert.Equal($"127.0.0.1:{Issuer.Port} answered HTTP {status}, {error}: because", fault.Message);
        Assert.Equal((status, true), (fault.Status, fault.HasErrorCode));
    }

    [Theory]
    [InlineData(200, FaultKind.Outage, true)]
    [InlineData(400, FaultKind.Refused, false)]
    [InlineData(401, FaultKind.Refused, false)]
    [InlineData(407, FaultKind.Outage, false)]
    [InlineData(502, FaultKind.Outage, true)]
    [InlineData(503, FaultKind.Outage, false)]
    [InlineData(504, FaultKind.Outage, true)]
    public async Task A_web_page_is_no_OAuth_error_whatever_it_says(int status, FaultKind kind, bool unknown)
    {
        var fault = Failed(await RefreshAsync(Mishaps.Reply(status, "<html>error=invalid_grant</html>")), kind, unknown);
        Assert.Contains($"HTTP {status} with a web page", fault.Message);
        Assert.False(fault.HasErrorCode);
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData("invalid_token", "anything", 401, FaultKind.GrantRejected)]
    [InlineData("invalid_token", "Bad key for this client", 401, FaultKind.ClientRejected)]
    [InlineData("invalid_token", "anything", 503, FaultKind.Outage)]
    [InlineData("invalid_request", "No longer valid.", 400, FaultKind.GrantRejected)]
    [InlineData("invalid_request", "missing parameter", 400, FaultKind.Refused)]
    public async Task An_issuers_own_words_for_a_dead_token_can_be_named(
        string error, string description, int status, FaultKind kind)
    {
        Use(Settings with { DeadTokenErrors = ["invalid_token", "invalid_request: no longer"] });
        Use(Settings with { ClientErrors = ["invalid_token: bad key"] });
        Failed(await RefreshAsync(Mishaps.Error(error, status, description)), kind);
    }

    [Theory]
    [InlineData(400, "", FaultKind.GrantRejected)]
    [InlineData(403, "", FaultKind.Refused)]
    [InlineData(400, "<html>", FaultKind.Refused)]
    [InlineData(400, """{"error":"invalid_scope"}""", FaultKind.ScopeRejected)]
    public async Task A_bare_status_can_be_named_as_a_dead_token(int status, string body, FaultKind kind)
    {
        Use(Settings with { DeadTokenErrors = ["400"] });
        Failed(await RefreshAsync(Mishaps.Reply(status, body)), kind);
    }

    [Theory]
    [InlineData("")]
    [InlineData("""{"error":"invalid_target"}""")]
    public async Task Such_an_issuer_blames_no_login_while_it_refuses_the_client(string body)
    {
        Use(Settings with { DeadTokenErrors = ["400"], ClientSecret = new("wrong") });
        Failed(await RefreshAsync(Mishaps.Reply(400, body)), FaultKind.ClientRejected);
        Assert.NotEqual(Token.Reveal(), Last["token"]);
    }

    [Theory]
    [InlineData("\n")]
    [InlineData("\r\n")]
    public async Task An_error_in_lines_of_text_is_read(string end)
    {
        var body = $"error=\"invalid_grant\"{end}error_description=\"token+%22x%22+not+found\"{end}";
        var fault = Failed(await RefreshAsync(Mishaps.Reply(401, body)), FaultKind.GrantRejected);
        Assert.EndsWith("HTTP 401, invalid_grant: token \"x\" not found", fault.Message);
    }

    [Theory]
    [InlineData("30", 30)]
    [InlineData("Tue, 01 Jan 2030 01:00:45 GMT", 45)]
    [InlineData("Mon, 01 Jan 2001 00:00:00 GMT", null)]
    [InlineData("999999999", 3600)]
    [InlineData("soon", null)]
    public async Task Retry_After_is_passed_on_by_the_issuers_own_clock(string header, int? seconds)
    {
        Issuer.Rules.ClockSkew = TimeSpan.FromHours(1);
        var fault = Failed(await RefreshAsync(Mishaps.Reply(429, "", $"Retry-After: {header}")), FaultKind.Outage);
        Assert.Equal(seconds, fault.RetryAfter?.TotalSeconds);
    }

    [Fact]
    public async Task Echoed_secrets_are_hidden_whole_cut_or_encoded()
    {
        Token = new RefreshToken("one/two+three=four/five+six");
        var reply = await RefreshAsync(call =>
        {
            var (token, secret) = (call.Request["refresh_token"]!, Issuer.Rules.ClientSecret);
            var words = $"{token} {token[..14]} {Uri.EscapeDataString(token)} {secret} {call.Request.Authorization}";
            return call.SendAsync(new HonestReply(400, new()
            {
                ["error"] = token,
                ["error_description"] = $"{words} new-one eyJhbGciOi.e30.",
                ["refresh_token"] = "new-one",
            }));
        });

        Assert.EndsWith(
            "400, [hidden]: [hidden] [hidden] [hidden] [hidden] Basic [hidden] [hidden] [hidden]", reply.Fault!.Message);
    }

    [Fact]
    public async Task An_issuers_words_stay_one_short_printable_line()
    {
        var reply =
            await RefreshAsync(Mishaps.Error("invalid_grant", 400, "a\nb\u001b[2J\u202e" + string.Join(' ', new int[50_000])));
        Assert.Contains(": a b?[2J?0 0", reply.Fault!.Message);
        Assert.InRange(reply.Fault.Message.Length, 1, 400);
    }
}
