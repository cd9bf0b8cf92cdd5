using System.Buffers.Text;
using System.Text;
using Duende.IdentityModel;

namespace TokenManager.OAuth;

/// <summary>Looks into a JWT. Its signature is not checked: it came straight from its issuer, over TLS.</summary>
internal static class Jwt
{
    /// <returns>Null for any other kind of token.</returns>
    public static Fields? Claims(string? token) =>
        token?.Split('.', 4) is [var header, var payload, _] && Part(header)?.Has("alg") == true ? Part(payload) : null;

    /// <summary>A time claim. One beyond the calendar is moved to its edge, where it is still long past or far off.</summary>
    public static DateTimeOffset? Time(Fields? claims, string name) =>
        claims?.Number(name) is { } seconds ? DateTimeOffset.UnixEpoch.AddSeconds(Math.Clamp(seconds, 0, 1e11)) : null;

    public static string? Id(Fields? claims) =>
        claims?.Text(JwtClaimTypes.JwtId) is { Length: <= 200 } id && Text.Printable(id) == id ? id : null;

    // Some issuers pad, or use the other alphabet, and verifiers let them.
    private static Fields? Part(string part)
    {
        var text = part.TrimEnd('=').Replace('+', '-').Replace('/', '_');
        var bytes = new byte[Base64Url.GetMaxDecodedLength(text.Length)];
        return Base64Url.DecodeFromChars(text, bytes, out _, out var length) == System.Buffers.OperationStatus.Done
            && Encoding.UTF8.GetString(bytes, 0, length).Trim() is ['{', ..] json
            && Fields.Read(json) is { IsWhole: true } fields
                ? fields
                : null;
    }
}
