using System.Net;
using System.Net.Http.Headers;
using System.Text.RegularExpressions;

namespace TokenManager.TokenServer.Tests;

/// <summary>Keeps cookies, follows redirects to ports on loopback, and submits the page's form with its hidden fields.</summary>
internal sealed partial class Browser : IDisposable
{
    private readonly ServerRig rig;
    private readonly HttpClient http;
    private string action = "";

    public Browser(ServerRig rig, CookieContainer? cookies = null)
    {
        (this.rig, Cookies) = (rig, cookies ?? new());
        http = rig.NewHttpClient(Cookies);
    }

    public CookieContainer Cookies { get; }

    public List<KeyValuePair<string, string>> Hidden { get; private set; } = [];

    public HttpRequestHeaders Headers => http.DefaultRequestHeaders;

    public HttpResponseMessage Last { get; private set; } = null!;

    public async Task<string> OpenAsync(string address) => await ShowAsync(await http.GetAsync(Resolve(address)));

    public async Task<string> SignInAsync(Reply login, string account = "alice", string password = ServerRig.Password)
    {
        await OpenAsync(login["verification_uri_complete"]);
        return await SubmitAsync(("account", account), ("password", password));
    }

    public Task<string> SubmitAsync(params (string Name, string Value)[] fields) => PostAsync(action, fields);

    public async Task<string> PostAsync(string address, params (string Name, string Value)[] fields)
    {
        using var form = new FormUrlEncodedContent(Hidden.Concat(fields.ToDictionary()));
        return await ShowAsync(await http.PostAsync(Resolve(address), form));
    }

    /// <summary>Another tab with the same cookies, which shows the same form.</summary>
    public Browser NewTab() => new(rig, Cookies) { Hidden = [.. Hidden], action = action };

    public void Forget(string field) => Assert.Equal(1, Hidden.RemoveAll(hidden => hidden.Key == field));

    public void Dispose() => http.Dispose();

    [GeneratedRegex("<input type=\"hidden\" name=\"([^\"]*)\" value=\"([^\"]*)\"")]
    private static partial Regex HiddenField();

    [GeneratedRegex("action=\"([^\"]*)\"")]
    private static partial Regex Action();

    private Uri Resolve(string address) => new(new Uri(rig.Issuer), address);

    private async Task<string> ShowAsync(HttpResponseMessage response)
    {
        if (response.Headers.Location is { } next && Resolve(next.OriginalString) is { IsLoopback: true, Port: > 1024 } address)
        {
            return await ShowAsync(await http.GetAsync(address));
        }

        var page = await (Last = response).Content.ReadAsStringAsync();
        action = Action().Match(page).Groups[1].Value;
        Hidden = HiddenField().Matches(page)
            .Select(m => KeyValuePair.Create(m.Groups[1].Value, WebUtility.HtmlDecode(m.Groups[2].Value))).Distinct().ToList();
        return page;
    }
}
