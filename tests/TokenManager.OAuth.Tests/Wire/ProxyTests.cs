using TokenManager.Core.Model;
using TokenManager.OAuth.Settings;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

/// <summary>The issuer's name is known only to the proxy, which leads every name to the fake issuer.</summary>
public class ProxyTests : IssuerTest
{
    public override async Task InitializeAsync()
    {
        var authority = new TestAuthority();
        await UseIssuerAsync(new IssuerOptions { Host = "issuer.test", Certificate = authority.Issue("issuer.test") });
        File.WriteAllText($"{Folder}/ca.pem", authority.Pem);
        Use(Settings with { CaFile = $"{Folder}/ca.pem" });
    }

    [Fact]
    public async Task Login_and_refresh_go_through_the_same_proxy()
    {
        using var proxy = RawServer.Proxy(Issuer.Port, "user:pass:word");
        Use(Settings with { Proxy = proxy.Address, ProxyCredentials = new("user:pass:word") });

        var attempt = await StartAsync(Login(LoginFlow.Code));
        attempt.SubmitCode(Issuer.Authorize(attempt.Prompt!.Address));
        Token = (await attempt.CompleteAsync(default)).RefreshToken!;
        Issued(await RefreshAsync());
        Assert.All(proxy.Heads, head => Assert.StartsWith($"CONNECT issuer.test:{Issuer.Port} ", head));
    }

    [Fact]
    public async Task A_proxy_that_refuses_is_named_and_the_outcome_is_known()
    {
        using var proxy = RawServer.Saying("HTTP/1.1 502 Bad Gateway\r\nContent-Length: 6\r\n\r\n<html>");
        Use(Settings with { Proxy = proxy.Address, Endpoints = new Endpoints { Token = Issuer.Endpoint("token") } });

        Assert.Equal(
            $"issuer.test:{Issuer.Port} could not be reached through the proxy {proxy.Address.Authority}, "
                + "which refused with HTTP 502",
            Failed(await RefreshAsync(), FaultKind.Outage).Message);
    }

    [Fact]
    public async Task The_environments_proxy_is_used_but_never_for_loopback()
    {
        using var proxy = RawServer.Proxy(Issuer.Port);
        var environment = new System.Net.WebProxy(proxy.Address);
        Use(Settings with { EnvironmentProxy = environment });
        Issued(await RefreshAsync());
        var tunnels = proxy.Heads.Count;

        await UseIssuerAsync(new IssuerOptions());
        Use(Settings with { EnvironmentProxy = environment });
        Issued(await RefreshAsync());
        Assert.Equal(tunnels, proxy.Heads.Count);
    }
}
