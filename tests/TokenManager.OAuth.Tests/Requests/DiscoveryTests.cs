using TokenManager.Core.Model;
using TokenManager.OAuth.Settings;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

public class DiscoveryTests : IssuerTest
{
    private static readonly Func<IssuerRequest, bool> IsDiscovery = request => request.Endpoint == "discovery";

    private int Looks => Issuer.Requests.Count(IsDiscovery);

    [Theory]
    [InlineData("", "/", "/.well-known/openid-configuration")]
    [InlineData("/", "", "/.well-known/oauth-authorization-server")]
    [InlineData("/lab", "/lab/", "/lab/.well-known/openid-configuration")]
    [InlineData("/lab/", "/lab", "/.well-known/oauth-authorization-server/lab")]
    [InlineData("/a/b", "/a/b", "/.well-known/openid-configuration/a/b")]
    [InlineData("/lab", "/lab", "/lab/.well-known/oauth-authorization-server")]
    public async Task The_document_is_found_wherever_a_standard_puts_it(string path, string configured, string place)
    {
        await UseIssuerAsync(new IssuerOptions { Path = path });
        Issuer.Rules.DiscoveryPath = place;
        Use(Settings with { Issuer = $"http://127.0.0.1:{Issuer.Port}{configured}" });
        Issued(await RefreshAsync());
    }

    [Fact]
    public async Task Callers_share_one_look_and_its_result_is_kept()
    {
        Issuer.Rules.Rotates = false;
        Assert.Empty(Issuer.Requests);
        Assert.All(await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => RefreshAsync())), reply => Issued(reply));
        Issued(await RefreshAsync());
        Assert.Equal(1, Looks);
    }

    [Fact]
    public async Task Another_issuers_document_is_refused()
    {
        Issuer.Next(Mishaps.Edit(json => json["issuer"] = "https://other.example"), IsDiscovery);
        Assert.Contains("calls itself 'https://other.example'", Failed(await RefreshAsync(), FaultKind.ClientRejected).Message);
        Assert.Empty(Issuer.Refreshes);
    }

    [Fact]
    public async Task A_failed_discovery_risks_no_token_and_is_tried_again()
    {
        Issuer.Next(Mishaps.Reply(502, "<html>", "Retry-After: 7"), IsDiscovery);
        Assert.Equal(7, Failed(await RefreshAsync(), FaultKind.Outage).RetryAfter?.TotalSeconds);
        Issued(await RefreshAsync());
    }

    [Fact]
    public async Task A_moved_endpoint_is_found_again()
    {
        Issuer.Next(Mishaps.Edit(json => json["token_endpoint"] = $"{Issuer.Endpoint("old")}"), IsDiscovery);
        Issuer.Next(Mishaps.Reply(404, """{"error":"Not Found"}"""), request => request.Endpoint == "old");
        Failed(await RefreshAsync(), FaultKind.Refused);
        Issued(await RefreshAsync());
    }

    [Fact]
    public async Task The_last_copy_serves_while_discovery_is_down()
    {
        await RefreshAsync(Mishaps.Reply(502));
        using var _ = Issuer.Always(Mishaps.Reply(503), IsDiscovery);

        Issued(await RefreshAsync());
        Issued(await RefreshAsync());
        Assert.Equal(2, Looks);
        Assert.Contains("discovery failed", (await Client.CheckAsync(default)).Discovery?.Message);
    }

    [Fact]
    public async Task A_hung_discovery_leaves_a_refresh_half_its_time()
    {
        await RefreshAsync(Mishaps.Reply(502));
        Issuer.Next(call => Task.WhenAll(Task.Run(() => Clock.Advance(Settings.Timeout / 2)), Mishaps.Hang(call)), IsDiscovery);
        Issued(await RefreshAsync());
    }

    [Fact]
    public async Task Discovery_follows_a_redirect_but_not_for_ever()
    {
        Issuer.Rules.DiscoveryPath = "/new/.well-known/here";
        using (Issuer.Always(Mishaps.Reply(301, "", "Location: /.well-known/loop"), IsDiscovery))
        {
            Failed(await RefreshAsync(), FaultKind.Outage);
        }

        Issuer.Next(Mishaps.Reply(301, "", "Location: /new/.well-known/here"), IsDiscovery);
        Issued(await RefreshAsync());
    }

    [Fact]
    public async Task Configured_endpoints_need_no_discovery()
    {
        Use(Settings with { Endpoints = new Endpoints { Token = Issuer.Endpoint("token") } });
        Issued(await RefreshAsync());

        Assert.Equal(FaultKind.Unsupported, (await Client.RevokeAsync(Token))?.Kind);
        Assert.Equal(FaultKind.Unsupported, (await Client.StartLoginAsync(Login(LoginFlow.Device), default)).Fault?.Kind);
        Assert.Equal(FaultKind.Unsupported, (await Client.StartLoginAsync(Login(LoginFlow.Code), default)).Fault?.Kind);
        Assert.Equal(0, Looks);
    }

    [Theory]
    [InlineData("https://a.example/t", "https://issuer.example", true)]
    [InlineData("http://[::1]:1/t", "http://localhost", true)]
    [InlineData("http://a.example/t", "http://localhost", false)]
    [InlineData("http://localhost.example/t", "http://localhost", false)]
    [InlineData("http://127.0.0.1/t", "https://localhost", false)]
    [InlineData("https://user:word@a.example/t", "https://issuer.example", false)]
    [InlineData("/t", "http://localhost", false)]
    public void Secrets_travel_only_by_https_or_on_loopback(string address, string issuer, bool allowed) =>
        Assert.Equal(allowed, Addresses.Problem(address, issuer) is null);
}
