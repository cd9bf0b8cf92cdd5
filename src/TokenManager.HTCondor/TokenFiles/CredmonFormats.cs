using System.Buffers;
using System.Text;
using System.Text.Json;

namespace TokenManager.HTCondor.TokenFiles;

/// <summary>What a .top file says: what its token is for and, until that has been imported, a login.</summary>
internal sealed class TopFile(Need need, string? refreshToken)
{
    public Need Need => need;

    public string? RevealRefreshToken() => refreshToken;
}

/// <summary>The stock credmon's file formats.</summary>
internal static class CredmonFormats
{
    private const string ProviderKey = "token_manager_provider", CredentialKey = "token_manager_credential";
    private const string VaultKey = "vault_url";

    /// <returns>Null if the file is of another kind of credmon, or for a service that is no provider.</returns>
    public static TopFile? ReadTop(byte[] content, TokenName name, IEnumerable<ProviderStatus> providers)
    {
        if (Strings(content) is not { } top || top.ContainsKey(VaultKey))
        {
            return null;
        }

        // An owner can store any content through the credd, so the content may only choose among that owner's credentials.
        var (provider, handle) = top.TryGetValue(ProviderKey, out var named) && !top.ContainsKey("refresh_token")
            ? (named, top.GetValueOrDefault(CredentialKey, ""))
            : name.Split(providers) is var (serving, rest) ? (serving.Name, top.ContainsKey("refresh_token") ? rest : "")
            : (null, "");
        return provider is null ? null : new TopFile(NeedIn(top, provider, handle), top.GetValueOrDefault("refresh_token"));
    }

    /// <summary>The need in a file of Vault's credmon. The handle may be a Vault role, so it becomes the login's name.</summary>
    /// <returns>Null if the file is not Vault's, or is for a service that is no provider.</returns>
    public static Need? ReadVaultTop(byte[] content, TokenName name, IEnumerable<ProviderStatus> providers) =>
        IsVaults(content) && name.Split(providers) is var (provider, rest)
            ? NeedIn(Strings(content)!, provider.Name, rest)
            : null;

    public static bool IsVaults(byte[] top) => Strings(top)?.ContainsKey(VaultKey) == true;

    public static bool IsBridges(byte[] top) => Strings(top)?.ContainsKey(ProviderKey) == true;

    public static bool HasLogin(byte[] top) =>
        Strings(top) is { } members && (members.ContainsKey("refresh_token") || members.ContainsKey("vault_token"));

    public static bool IsJson(byte[] content) => Strings(content) is not null;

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

    public static byte[] BareUse(string token) => Encoding.UTF8.GetBytes($"{token}\n");

    /// <summary>The scope claim of the token in a .use file of either form, unverified. None if it is no JWT.</summary>
    public static IEnumerable<string> ScopesInUse(byte[] content)
    {
        var token = Strings(content) is { } json ? json.GetValueOrDefault("access_token", "") : Encoding.UTF8.GetString(content);
        return UnverifiedJwt.Decode(token.Trim()) is var (_, claims)
            ? WordsIn(Strings(Encoding.UTF8.GetBytes(claims)), "scope")
            : [];
    }

    public static string? ClientInMeta(byte[]? content) =>
        content is null ? null : Strings(content)?.GetValueOrDefault("client_id");

    /// <summary>Whether two requests for one file ask for the same token, from whichever login.</summary>
    public static bool IsForTheSame(this Need one, Need other) => one.Provider == other.Provider
        && one.Scopes.ToHashSet().SetEquals(other.Scopes)
        && SubmitLine.Words(one.Audience).ToHashSet().SetEquals(SubmitLine.Words(other.Audience));

    private static Need NeedIn(Dictionary<string, string> top, string provider, string credential) => NeedParser.Parse(
        provider, credential, WordsIn(top, "scopes"), WordsIn(top, "audience"));

    private static IEnumerable<string> WordsIn(Dictionary<string, string>? members, string key) =>
        SubmitLine.Words(members?.GetValueOrDefault(key) ?? "");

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
