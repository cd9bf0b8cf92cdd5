using Microsoft.AspNetCore.Http;

namespace TokenManager.Testing;

/// <summary>One request that a <see cref="FakeIssuer"/> received.</summary>
public sealed class IssuerRequest
{
    public required string Path { get; init; }

    /// <summary>One of discovery, token, device and revoke; else the path.</summary>
    public required string Endpoint { get; init; }

    public required ILookup<string, string> Form { get; init; }

    public required string Authorization { get; init; }

    public required DateTimeOffset At { get; init; }

    /// <summary>True if it carried a refresh token that had been rotated away, within the grace period or not.</summary>
    public bool SentSpentToken { get; internal set; }

    /// <summary>The OAuth error that the issuer found, if it looked at the request and found one.</summary>
    public string? Error { get; internal set; }

    /// <summary>Whose login it used, once the issuer has found that out.</summary>
    public string? Subject { get; internal set; }

    public string? GrantType => this["grant_type"];

    public bool IsRefresh => GrantType == "refresh_token";

    public bool IsExchange => GrantType == "urn:ietf:params:oauth:grant-type:token-exchange";

    public IReadOnlyList<string> Scopes => Words.Of(this["scope"]);

    public string? this[string name] => Form[name].FirstOrDefault();

    internal static async Task<IssuerRequest> ReadAsync(HttpRequest http, string issuerPath, DateTimeOffset now)
    {
        var form = http.HasFormContentType ? await http.ReadFormAsync() : FormCollection.Empty;
        var (path, prefix) = (http.Path.Value ?? "", issuerPath.TrimEnd('/') + "/");
        return new IssuerRequest
        {
            Path = path,
            Endpoint = path.Contains("/.well-known/", StringComparison.Ordinal) ? "discovery"
                : path.StartsWith(prefix, StringComparison.Ordinal) ? path[prefix.Length..]
                : path,
            Form = form.SelectMany(field => field.Value, (field, value) => (field.Key, Value: value!))
                .ToLookup(f => f.Key, f => f.Value),
            Authorization = http.Headers.Authorization.ToString(),
            At = now,
        };
    }
}

internal static class Words
{
    public static string[] Of(string? text) => text?.Split(' ', StringSplitOptions.RemoveEmptyEntries) ?? [];

    public static string Random(string prefix) =>
        prefix + System.Security.Cryptography.RandomNumberGenerator.GetHexString(32, true);
}
