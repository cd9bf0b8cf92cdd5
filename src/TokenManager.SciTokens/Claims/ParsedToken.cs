using System.Buffers.Text;
using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text.Json;

namespace TokenManager.SciTokens;

/// <summary>A signed JWT whose claims are present and typed as its profile demands. Nothing is verified yet.</summary>
internal sealed record ParsedToken(string Algorithm, string? KeyId, TokenClaims Claims, byte[] Signature)
{
    // Duplicate claims are refused, since two parsers could each pick a different one.
    private static readonly JsonDocumentOptions Strict = new() { AllowDuplicateProperties = false };

    public static bool TryParse(
        string text, [NotNullWhen(true)] out ParsedToken? token, [NotNullWhen(false)] out Rejection? rejection)
    {
        (token, rejection) = (null, null);
        if (text.Length > BearerToken.MaxLength)
        {
            rejection = new(RejectionReason.Malformed, $"the token has more than {BearerToken.MaxLength} characters");
            return false;
        }

        try
        {
            token = BearerToken.IsWellFormed(text) && text.Split('.', 4) is [var header, var payload, var signature]
                ? Read(header, payload, signature)
                : throw Malformed("the token is not a signed JWT");
        }
        catch (RejectedException e)
        {
            rejection = e.Rejection;
        }
        catch (Exception e) when (e is FormatException or JsonException or InvalidOperationException)
        {
            rejection = new(RejectionReason.Malformed, "the token's header or payload is not a well-formed JSON object");
        }

        return token is not null;
    }

    private static ParsedToken Read(string encodedHeader, string encodedPayload, string encodedSignature)
    {
        var header = JsonElement.Parse(Base64Url.DecodeFromChars(encodedHeader), Strict);
        var payload = JsonElement.Parse(Base64Url.DecodeFromChars(encodedPayload), Strict);
        if (header.TryGetProperty("crit", out _))
        {
            throw Malformed("the token's header has critical extensions, and none is supported");
        }

        var profile = ProfileOf(payload);
        var claims = new TokenClaims
        {
            Profile = profile,
            Issuer = Text(payload, "iss") ?? throw Missing("iss"),
            Subject = Text(payload, "sub"),
            Id = Text(payload, "jti"),
            Audiences = Texts(payload, "aud"),
            Groups = Texts(payload, "wlcg.groups"),
            NodeAddress = Text(payload, NodeAddress.Claim) is not { } node ? null
                : NodeAddress.TryParse(node, out var address) ? address
                : throw Malformed($"the token's {NodeAddress.Claim} is not one IP address"),
            IssuedAt = Time(payload, "iat"),
            NotBefore = Time(payload, "nbf"),
            ExpiresAt = Time(payload, "exp") ?? throw Missing("exp"),
            Scopes = new(ScopesOf(Text(payload, "scope") ?? "")),
            HasUnknownCriticalClaim = profile == TokenProfile.SciTokens1 && !payload.EnumerateObject().All(IsKnown),
        };
        var missing = claims switch
        {
            { Profile: not TokenProfile.SciTokens1, Audiences: [] } => "aud",
            { Profile: not TokenProfile.Wlcg } when !payload.TryGetProperty("scope", out _) => "scope",
            { Profile: TokenProfile.Wlcg, Subject: null } => "sub",
            { Profile: TokenProfile.Wlcg, Id: null } => "jti",
            { Profile: TokenProfile.Wlcg, IssuedAt: null } => "iat",
            _ => null,
        };

        // A signature that is not Base64 matches no key, but leaves the claims fit to be shown.
        var signature = Base64Url.IsValid(encodedSignature) ? Base64Url.DecodeFromChars(encodedSignature) : [];
        return missing is null ? new(Text(header, "alg") ?? "", Text(header, "kid"), claims, signature) : throw Missing(missing);
    }

    private static IEnumerable<Scope> ScopesOf(string claim)
    {
        foreach (var word in claim.Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            // Never resolve .. in a scope: an issuer that checks only prefixes would sign read:/home/alice/.. for alice.
            if ($"{word}/".Replace("%2e", ".", StringComparison.OrdinalIgnoreCase).Contains("/../", StringComparison.Ordinal)
                && Scope.IsForStorage(word))
            {
                throw Malformed("a scope of the token has .. in its path");
            }

            // A scope for another kind of service may follow other rules. One that cannot be read here is left out.
            if (Scope.TryParse(word, out var scope, out var problem))
            {
                yield return scope;
            }
            else if (Scope.IsForStorage(word))
            {
                throw Malformed($"in the token, {problem}");
            }
        }
    }

    // In a WLCG token, ver is an unknown claim like any other.
    private static TokenProfile ProfileOf(JsonElement payload) => Text(payload, "wlcg.ver") switch
    {
        null => Text(payload, "ver") switch
        {
            null => TokenProfile.SciTokens1,
            var version when HasMajor(version, "scitoken:1.") => TokenProfile.SciTokens1,

            // The plural is Pelican's spelling.
            var version when HasMajor(version, "scitoken:2.") || HasMajor(version, "scitokens:2.") => TokenProfile.SciTokens2,
            _ => throw UnsupportedVersion(),
        },
        var version when HasMajor(version, "1.") => TokenProfile.Wlcg,
        _ => throw UnsupportedVersion(),
    };

    private static bool IsKnown(JsonProperty claim) => claim.Name
        is "iss" or "sub" or "aud" or "exp" or "nbf" or "iat" or "jti" or "ver" or "scope" or "opt"
        or "wlcg.groups" or NodeAddress.Claim;

    private static bool HasMajor(string version, string prefix) =>
        version.StartsWith(prefix, StringComparison.Ordinal)
        && uint.TryParse(version.AsSpan(prefix.Length), NumberStyles.None, null, out _);

    private static string? Text(JsonElement parent, string name) =>
        parent.TryGetProperty(name, out var value) ? AsText(value, name) : null;

    private static string[] Texts(JsonElement parent, string name) =>
        !parent.TryGetProperty(name, out var value) ? []
        : value.ValueKind == JsonValueKind.Array ? [.. value.EnumerateArray().Select(item => AsText(item, name))]
        : [AsText(value, name)];

    private static string AsText(JsonElement value, string name) =>
        value.ValueKind == JsonValueKind.String ? value.GetString()! : throw Malformed($"the token's {name} is not a string");

    private static DateTimeOffset? Time(JsonElement parent, string name) =>
        !parent.TryGetProperty(name, out var value) ? null
        : value.ValueKind == JsonValueKind.Number && value.GetDouble() is >= 0 and < 1e11 and var seconds
            ? DateTimeOffset.UnixEpoch.AddSeconds(seconds)
            : throw Malformed($"the token's {name} is not a time in seconds since 1970");

    private static RejectedException UnsupportedVersion() =>
        new(new(RejectionReason.UnsupportedVersion, "the token's version is not SciTokens 1 or 2, or WLCG 1"));

    private static RejectedException Missing(string name) => Malformed($"the token has no {name}, which its profile requires");

    private static RejectedException Malformed(string message) => new(new(RejectionReason.Malformed, message));

    private sealed class RejectedException(Rejection rejection) : Exception(rejection.Message)
    {
        public Rejection Rejection => rejection;
    }
}
