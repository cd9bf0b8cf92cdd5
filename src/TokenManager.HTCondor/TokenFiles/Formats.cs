using System.Buffers;
using System.Text.Json;

namespace TokenManager.HTCondor;

/// <summary>What a .top file says: what its token is for and, until that has been imported, a login.</summary>
internal sealed class TopFile(Need need, string? refreshToken)
{
    public Need Need => need;

    public string? RevealRefreshToken() => refreshToken;
}

/// <summary>The stock credmon's file formats.</summary>
internal static class Formats
{
    private const string ProviderKey = "token_manager_provider", CredentialKey = "token_manager_credential";

    /// <returns>Null if the file is of another kind of credmon, or for a service that is no provider.</returns>
    public static TopFile? ReadTop(byte[] content, TokenName name, IEnumerable<ProviderStatus> providers)
    {
        if (Strings(content) is not { } top || top.ContainsKey("vault_url"))
        {
            return null;
        }

        // An owner can store any content through the credd, so it chooses among that owner's credentials and nothing more.
        var (provider, handle) = top.TryGetValue(ProviderKey, out var named) && !top.ContainsKey("refresh_token")
            ? (named, top.GetValueOrDefault(CredentialKey, ""))
            : name.Split(providers) is var (serving, rest) ? (serving.Name, top.ContainsKey("refresh_token") ? rest : "")
            : (null, "");
        var need = new Need
        {
            Provider = provider ?? "",
            CredentialName = handle,
            Scopes = { Scopes(top.GetValueOrDefault("scopes", "")) },
            Audience = top.GetValueOrDefault("audience", "").Trim(),
        };
        return provider is null ? null : new TopFile(need, top.GetValueOrDefault("refresh_token"));
    }

    /// <summary>The credd wants a .top file to exist, and reads only these first two members.</summary>
    public static byte[] Top(Need need) => Object(json =>
    {
        json.WriteString("scopes", string.Join(',', need.Scopes));
        json.WriteString("audience", need.Audience);
        json.WriteString(ProviderKey, need.Provider);
        json.WriteString(CredentialKey, need.CredentialName);
    });

    /// <summary>On one line, as HTCondor's transfer plugin demands.</summary>
    public static byte[] Use(AccessToken token, DateTimeOffset now) => Object(json =>
    {
        json.WriteString("access_token", token.Value);
        json.WriteString("token_type", "Bearer");
        json.WriteNumber("expires_in", token.ExpiresAt.Seconds - now.ToUnixTimeSeconds());
        json.WriteNumber("expires_at", token.ExpiresAt.Seconds);
        json.WriteStartArray("scope");
        foreach (var scope in token.Scopes)
        {
            json.WriteStringValue(scope);
        }

        json.WriteEndArray();
    });

    public static string? ClientInMeta(byte[]? content) =>
        content is null ? null : Strings(content)?.GetValueOrDefault("client_id");

    /// <summary>In one order, so that two requests for the same scopes are equal.</summary>
    public static IEnumerable<string> Scopes(string list) =>
        list.Split([',', ' ', '\t'], StringSplitOptions.RemoveEmptyEntries).Distinct().Order(StringComparer.Ordinal);

    private static Dictionary<string, string>? Strings(byte[] content)
    {
        try
        {
            // condor_store_cred passes on a file as its owner saved it.
            using var document = JsonDocument.Parse(TextFile.Read(new MemoryStream(content), "the file"));
            var strings = new Dictionary<string, string>();
            foreach (var member in document.RootElement.EnumerateObject())
            {
                if (member.Value.ValueKind is JsonValueKind.String or JsonValueKind.Array)
                {
                    strings[member.Name] = member.Value.ValueKind == JsonValueKind.String
                        ? member.Value.GetString()!
                        : string.Join(' ', member.Value.EnumerateArray());
                }
            }

            return strings;
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException or BadInputException)
        {
            return null;
        }
    }

    private static byte[] Object(Action<Utf8JsonWriter> members)
    {
        var buffer = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(buffer))
        {
            json.WriteStartObject();
            members(json);
            json.WriteEndObject();
        }

        return [.. buffer.WrittenSpan, (byte)'\n'];
    }
}
