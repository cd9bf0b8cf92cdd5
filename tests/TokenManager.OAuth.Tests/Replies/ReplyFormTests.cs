using System.Text;
using System.Text.Json.Nodes;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class ReplyFormTests : IssuerTest
{
    [Theory]
    [InlineData("utf-8", true, "application/json")]
    [InlineData("utf-16", true, "application/json; charset=utf-16")]
    [InlineData("utf-16", false, "application/json")]
    [InlineData("utf-16BE", false, "text/plain")]
    [InlineData("latin1", false, "application/json; charset=ISO-8859-1")]
    [InlineData("utf-8", false, "text/html; charset=nonsense")]
    [InlineData("utf-8", false, "application/x-www-form-urlencoded")]
    public async Task Json_is_read_whatever_its_encoding_and_label(string charset, bool bom, string type)
    {
        var encoding = Encoding.GetEncoding(charset);
        Issuer.Rules.OpaqueTokens = true;
        byte[] start = [.. bom ? encoding.GetPreamble() : [], .. encoding.GetBytes("\r\n{\"account_id\":\"zoë\",")];
        var reply = await RefreshAsync(Mishaps.Rewrite(
            json => [.. start, .. encoding.GetBytes($"{json.ToJsonString()[1..]}\n")],
            $"Content-Type: {type}"));

        Issued(reply);
        Assert.Equal("zoë", reply.Identity?.Subject);
        AssertLoginSurvived();
    }

    [Fact]
    public async Task A_form_encoded_reply_is_read()
    {
        var reply = await RefreshAsync(Mishaps.Rewrite(json =>
            Encoding.ASCII.GetBytes(
                string.Join('&', json.Select(field => $"{field.Key}={Uri.EscapeDataString($"{field.Value}")}")))));

        Issued(reply);
        Assert.Equal(Read, $"{reply.Scopes}");
        AssertLoginSurvived();
    }

    [Fact]
    public async Task Deep_nesting_beside_the_tokens_does_no_harm()
    {
        var deep = new string('[', 200_000) + new string(']', 200_000);
        Issued(await RefreshAsync(
            Mishaps.Rewrite(json => Encoding.ASCII.GetBytes($"{{\"other_tokens\":{deep},{json.ToJsonString()[1..]}"))));
        AssertLoginSurvived();
    }

    [Theory]
    [InlineData("bearer")]
    [InlineData("BEARER")]
    [InlineData(null)]
    public async Task The_token_type_may_have_any_case_or_be_missing(string? type) =>
        Issued(await RefreshAsync(Mishaps.Edit(reply => reply["token_type"] = type)));

    [Fact]
    public async Task The_ends_of_a_token_are_trimmed() =>
        Assert.Equal("abc", Issued(await RefreshAsync(Mishaps.Edit(reply => reply["access_token"] = "abc\r\n"))).Value.Reveal());

    [Theory]
    [InlineData("\"b a\"", "a b")]
    [InlineData("\"b,a\"", "a b")]
    [InlineData("[\"b\",\"a c\"]", "a b c")]
    [InlineData("\"\"", null)]
    [InlineData("null", null)]
    public async Task An_opaque_token_has_only_its_replys_scopes(string json, string? scopes)
    {
        Issuer.Rules.OpaqueTokens = true;
        var reply = await RefreshAsync(Mishaps.Edit(reply => reply["scope"] = JsonNode.Parse(json)));

        Assert.Equal(scopes, reply.Scopes?.ToString());
        Assert.True(Issued(reply) is { Scopes: null, Audiences: null, Id: null });
    }

    [Theory]
    [InlineData("""{"scp":["b","a"],"aud":["x","y"]}""", "a b", "x y")]
    [InlineData("""{"scope":"a","scp":"b","aud":"x"}""", "a b", "x")]
    [InlineData("""{"scope":"read:/a,b"}""", "read:/a%2Cb", "")]
    [InlineData("""{"wlcg.ver":"1.0"}""", "", "")]
    [InlineData("""{"ver":"scitoken:2.0"}""", "", "")]
    [InlineData("{}", null, "")]
    public async Task A_jwt_is_described_by_its_claims(string claims, string? scopes, string audiences)
    {
        UseClaims(claims);
        var token = Issued(await RefreshAsync());
        Assert.Equal((scopes, audiences), (token.Scopes?.ToString(), string.Join(' ', token.Audiences!)));
    }

    [Theory]
    [InlineData("""{"scope":"storage.read:/data storage.modify"}""", FaultKind.ScopeRejected)]
    [InlineData("""{"scope":"storage.read:/data storage.modify:/../x"}""", FaultKind.ScopeRejected)]
    [InlineData("""{"scope":["storage.read:/data",{"all":true}]}""", FaultKind.ScopeRejected)]
    [InlineData("""{"aud":["x","y z"]}""", FaultKind.AudienceRejected)]
    [InlineData("""{"aud":{}}""", FaultKind.AudienceRejected)]
    public async Task A_token_never_looks_narrower_than_it_is(string claims, FaultKind kind)
    {
        UseClaims(claims);
        Failed(await RefreshAsync(), kind);
        AssertLoginSurvived();
    }

    [Fact]
    public async Task A_scope_that_cannot_be_read_refuses_an_opaque_token_but_not_a_login()
    {
        (Issuer.Rules.OpaqueTokens, Issuer.Rules.AddedScopes) = (true, "storage.modify");
        Assert.Contains("storage.modify", Failed(await RefreshAsync(), FaultKind.ScopeRejected).Message);

        var attempt = await StartAsync(Login(LoginFlow.Code));
        attempt.SubmitCode(Issuer.Authorize(attempt.Prompt!.Address));
        var login = await attempt.CompleteAsync(default);
        Issued(login);
        Assert.Equal(Granted, $"{login.Scopes}");
    }

    [Fact]
    public async Task Dropped_and_widened_scopes_show()
    {
        Issuer.Rules.DroppedScopes = Write;
        Assert.Equal(Read, $"{Issued(await RefreshAsync($"{Read} {Write}")).Scopes}");

        (Issuer.Rules.DroppedScopes, Issuer.Rules.IgnoresScopeOnRefresh) = ("", true);
        Assert.Equal(Granted, $"{Issued(await RefreshAsync()).Scopes}");
    }

    [Fact]
    public async Task The_identity_is_the_id_tokens_else_the_access_tokens()
    {
        Token = new RefreshToken(Issuer.MintRefreshToken("alice", $"openid {Read}"));
        UseClaims("""{"sub":"pairwise","email":"a\u001b[2J@example.org"}""");

        Assert.Equal(new Identity("alice", null), (await RefreshAsync("openid")).Identity);
        Assert.Equal(new Identity("pairwise", "a?[2J@example.org"), (await RefreshAsync()).Identity);
    }

    private void UseClaims(string json) => Issuer.Rules.EditClaims = claims =>
    {
        claims.Clear();
        foreach (var (name, value) in JsonNode.Parse(json)!.AsObject())
        {
            claims[name] = value?.DeepClone();
        }
    };
}
