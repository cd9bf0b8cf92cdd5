using System.Net.Http.Headers;
using System.Text;
using System.Text.Json.Nodes;

namespace TokenManager.TokenServer.Tests;

internal sealed record Reply(int Status, JsonNode Json, HttpResponseHeaders? Headers = null)
{
    public string? Error => (string?)Json["error"];

    public string Reason => this["error_description"];

    public string this[string name] => Json[name]?.ToString() ?? throw new KeyNotFoundException($"no {name} in {Json}");
}

/// <summary>An OAuth client that finds each endpoint by discovery.</summary>
internal sealed class OAuthClient(ServerRig rig, string id, string? secret)
{
    public const string Everything = "offline_access storage.create:/out/alice storage.read:/data";
    public const string Exchange = "urn:ietf:params:oauth:grant-type:token-exchange";
    public const string AccessToken = "urn:ietf:params:oauth:token-type:access_token";

    public async Task<Reply> LogInAsync(string scope = Everything, string account = "alice", params (string, string)[] more)
    {
        var login = await StartLoginAsync(scope, more);
        await ApproveAsync(login, account);
        return await PollAsync(login);
    }

    public async Task ApproveAsync(Reply login, string account)
    {
        using var browser = new Browser(rig);
        await browser.SignInAsync(login, account);
        Assert.Contains("Access allowed", await browser.SubmitAsync(("decision", "allow")));
    }

    public Task<Reply> StartLoginAsync(string scope = Everything, params (string, string)[] more) =>
        PostAsync("device_authorization_endpoint", [("scope", scope), .. more]);

    public Task<Reply> PollAsync(Reply login, params (string, string)[] more) => PostAsync(
        "token_endpoint",
        [("grant_type", "urn:ietf:params:oauth:grant-type:device_code"), ("device_code", login["device_code"]), .. more]);

    public Task<Reply> RefreshAsync(Reply from, params (string, string)[] more) =>
        PostAsync("token_endpoint", [("grant_type", "refresh_token"), ("refresh_token", from["refresh_token"]), .. more]);

    public Task<Reply> ExchangeAsync(Reply from, params (string, string)[] more) => PostAsync(
        "token_endpoint",
        [("grant_type", Exchange), ("subject_token", from["access_token"]), ("subject_token_type", AccessToken), .. more]);

    public Task<Reply> OwnTokenAsync(params (string, string)[] more) =>
        PostAsync("token_endpoint", [("grant_type", "client_credentials"), .. more]);

    public Task<Reply> RevokeAsync(string token) => PostAsync("revocation_endpoint", ("token", token));

    public async Task<Reply> PostAsync(string endpoint, params (string Name, string Value)[] fields)
    {
        var metadata = JsonNode.Parse(await rig.Http.GetStringAsync($"{rig.Issuer}/.well-known/openid-configuration"))!;
        using var request = new HttpRequestMessage(HttpMethod.Post, (string?)metadata[endpoint]);
        if (secret is null)
        {
            fields = [.. fields, ("client_id", id)];
        }
        else
        {
            request.Headers.Authorization = new("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes($"{id}:{secret}")));
        }

        request.Content = new FormUrlEncodedContent(fields.Select(field => KeyValuePair.Create(field.Name, field.Value)));
        using var response = await rig.Http.SendAsync(request);
        var body = await response.Content.ReadAsStringAsync();
        return new((int)response.StatusCode, JsonNode.Parse(body == "" ? "{}" : body)!, response.Headers);
    }
}
