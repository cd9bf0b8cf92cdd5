using System.Buffers.Text;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using System.Web;

namespace TokenManager.TokenServer.Tests;

[Collection(nameof(SharedServer))]
public sealed class CodeFlowTests(ServerRig rig) : IDisposable
{
    private const string Verifier = "a-verifier-of-at-least-forty-three-characters";
    private const string Back = "https://portal.example/back";

    private static readonly string Challenge =
        "&code_challenge_method=S256&code_challenge="
        + Base64Url.EncodeToString(SHA256.HashData(Encoding.ASCII.GetBytes(Verifier)));

    private readonly Browser browser = new(rig);
    private readonly OAuthClient client = new(rig, "public", null);

    public void Dispose() => browser.Dispose();

    [Theory]
    [InlineData(Back)]
    [InlineData("http://127.0.0.1:7/done")]
    public async Task A_code_is_good_once_and_only_with_its_verifier(string redirect)
    {
        var page = await SignInAsync(redirect, $"{Challenge}&resource=disk&resource=tape&decision=allow");
        Assert.Contains("A &lt;public&gt; client", page);
        Assert.Contains($"at <b>{new Uri(redirect).Authority}</b>, where you will be sent back", page);
        await browser.SubmitAsync(("decision", "allow"));
        Assert.StartsWith($"{redirect}?", browser.Last.Headers.Location!.AbsoluteUri);
        Assert.Equal(("<s&>", rig.Issuer), (Returned("state"), Returned("iss")));

        Assert.Equal("invalid_grant", (await CollectAsync(redirect, Verifier + "x")).Error);
        var reply = await CollectAsync(redirect, Verifier);
        var claims = await rig.ValidateAsync(reply, "tape");
        Assert.Equal(("alice", "offline_access read:/data", 2), (claims.Subject, $"{claims.Scopes}", claims.Audiences.Count));
        reply = await client.RefreshAsync(reply);
        Assert.Null(reply.Error);

        Assert.Equal("invalid_grant", (await CollectAsync(redirect, Verifier)).Error);
        Assert.Equal("invalid_grant", (await client.RefreshAsync(reply)).Error);
    }

    [Fact]
    public async Task A_denial_goes_back_to_the_client()
    {
        await SignInAsync(Back, Challenge);
        await browser.SubmitAsync(("decision", "deny"));
        Assert.Equal(("access_denied", null), (Returned("error"), Returned("code")));
    }

    [Fact]
    public async Task A_second_click_reaches_the_client_unless_it_has_heard_and_never_ends_the_login()
    {
        await SignInAsync(Back, $"{Challenge}&login_label=clicked+twice");
        using Browser first = browser.NewTab(), third = browser.NewTab(), other = browser.NewTab();
        await first.SubmitAsync(("decision", "allow"));
        Assert.Contains("already allowed", await other.SubmitAsync(("decision", "deny")));
        await browser.SubmitAsync(("decision", "allow"));
        var reply = await CollectAsync(Back, Verifier);
        Assert.Contains("already allowed", await third.SubmitAsync(("decision", "allow")));
        Assert.Null((await client.RefreshAsync(reply)).Error);

        await browser.OpenAsync("/grants");
        var page = await browser.SubmitAsync(("account", "alice"), ("password", ServerRig.Password));
        Assert.Equal(2, page.Split("clicked twice").Length);
    }

    [Fact]
    public async Task A_denial_cannot_be_turned_into_consent()
    {
        await SignInAsync(Back, Challenge);
        using Browser first = browser.NewTab(), other = browser.NewTab();
        await first.SubmitAsync(("decision", "deny"));
        Assert.Contains("already denied", await other.SubmitAsync(("decision", "allow")));
        await browser.SubmitAsync(("decision", "deny"));
        Assert.Equal("access_denied", Returned("error"));
    }

    [Theory]
    [InlineData("https://portal.example/elsewhere", true)]
    [InlineData("https://portal.example:8443/back", true)]
    [InlineData(Back, false)]
    public async Task A_request_with_a_strange_address_or_no_PKCE_goes_nowhere(string redirect, bool pkce)
    {
        Assert.Contains("This login cannot start", await browser.OpenAsync(Address(redirect, pkce ? Challenge : "")));
        Assert.Equal((HttpStatusCode.BadRequest, null), (browser.Last.StatusCode, browser.Last.Headers.Location));
    }

    [Fact]
    public async Task Plain_PKCE_and_silent_logins_are_refused()
    {
        Assert.Contains("cannot start", await browser.OpenAsync(Address(Back, $"&code_challenge={Verifier}")));
        await browser.OpenAsync(Address(Back, $"{Challenge}&prompt=none"));
        Assert.Equal("consent_required", Returned("error"));
    }

    private static string Address(string redirect, string more) =>
        "/authorize?client_id=public&response_type=code&scope=offline_access+read:/&state=%3Cs%26%3E"
        + $"&redirect_uri={redirect}{more}";

    private async Task<string> SignInAsync(string redirect, string more)
    {
        await browser.OpenAsync(Address(redirect, more));
        return await browser.SubmitAsync(("account", "alice"), ("password", ServerRig.Password));
    }

    private string? Returned(string name) => HttpUtility.ParseQueryString(browser.Last.Headers.Location!.Query)[name];

    private Task<Reply> CollectAsync(string redirect, string verifier) => client.PostAsync(
        "token_endpoint",
        ("grant_type", "authorization_code"), ("code", Returned("code")!),
        ("redirect_uri", redirect), ("code_verifier", verifier));
}
