using TokenManager.Core.Model;
using TokenManager.OAuth.Settings;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class IntrospectionTests : IssuerTest
{
    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task An_opaque_tokens_scopes_and_audiences_are_confirmed(bool discovered)
    {
        (Issuer.Rules.OpaqueTokens, Issuer.Rules.Introspects) = (true, discovered);
        Use(Settings with { Endpoints = new Endpoints { Introspection = discovered ? null : Issuer.Endpoint("introspect") } });
        var found = await Client.IntrospectAsync(Issued(await RefreshAsync(Read, Archive)).Value);

        Assert.Equal((Read, null), ($"{found.Scopes}", found.Fault));
        Assert.Equal([For(Archive)], found.Audiences);
    }

    [Fact]
    public async Task An_issuer_with_no_endpoint_is_not_asked_again_for_each_token()
    {
        Assert.Equal(FaultKind.Unsupported, (await Client.IntrospectAsync(new("one"))).Fault?.Kind);
        Assert.Equal(FaultKind.Unsupported, (await Client.IntrospectAsync(new("two"))).Fault?.Kind);
        Assert.Single(Issuer.Requests);
    }

    [Theory]
    [InlineData(200, """{"active":true}""", null)]
    [InlineData(200, """{"active":false,"scope":"openid"}""", FaultKind.Unsupported)]
    [InlineData(200, """{"scope":"openid"}""", FaultKind.Outage)]
    [InlineData(200, """{"active":true,"scope":"storage.read:relative"}""", FaultKind.ScopeRejected)]
    [InlineData(200, """{"active":true,"scope":"openid","aud":"a b"}""", FaultKind.AudienceRejected)]
    [InlineData(401, "", FaultKind.ClientRejected)]
    [InlineData(403, "", FaultKind.Refused)]
    [InlineData(500, "", FaultKind.Outage)]
    public async Task Nothing_is_confirmed_by_any_other_answer(int status, string body, FaultKind? kind)
    {
        Issuer.Rules.Introspects = true;
        Issuer.Next(Mishaps.Reply(status, body), request => request.Endpoint == "introspect");
        var found = await Client.IntrospectAsync(new("token"));
        Assert.Equal((null, null, kind), (found.Scopes, found.Audiences, found.Fault?.Kind));
    }
}
