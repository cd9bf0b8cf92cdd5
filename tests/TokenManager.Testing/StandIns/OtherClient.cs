using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>Logs in at a stand-in without the daemon, as another program with the same client would.</summary>
public static class OtherClient
{
    /// <returns>The login's refresh token.</returns>
    public static async Task<string> LogInAsync(this StandInIssuer issuer, string user, string scopes)
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        var address = new Uri($"{issuer.Address.TrimEnd('/')}/.well-known/openid-configuration");
        var discovery = JsonNode.Parse(await http.GetStringAsync(address))!;
        var started = await PostAsync("device_authorization_endpoint", new() { ["scope"] = scopes });
        issuer.Approve((string)started["user_code"]!, user);
        var tokens = await PostAsync("token_endpoint", new()
        {
            ["grant_type"] = "urn:ietf:params:oauth:grant-type:device_code",
            ["device_code"] = (string)started["device_code"]!,
        });
        return (string)tokens["refresh_token"]!;

        async Task<JsonNode> PostAsync(string endpoint, Dictionary<string, string> form)
        {
            (form["client_id"], form["client_secret"]) = (issuer.Options.ClientId, issuer.Options.ClientSecret);
            using var content = new FormUrlEncodedContent(form);
            using var reply = await http.PostAsync(new Uri((string)discovery[endpoint]!), content);
            return JsonNode.Parse(await reply.EnsureSuccessStatusCode().Content.ReadAsStringAsync())!;
        }
    }
}
