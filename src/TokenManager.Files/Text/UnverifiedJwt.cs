using System.Buffers;
using System.Buffers.Text;
using System.Text;

namespace TokenManager.Files.Text;

/// <summary>Looks into a JWT without checking its signature. To decide on access, use SciTokens' TokenValidator.</summary>
public static class UnverifiedJwt
{
    /// <returns>The header's and the payload's text, or null if the token is not three parts in base64.</returns>
    public static (string Header, string Payload)? Decode(string? token) =>
        token?.Split('.', 4) is [var first, var second, _] && Part(first) is { } header && Part(second) is { } payload
            ? (header, payload)
            : null;

    // Some issuers pad, or use the standard alphabet in place of base64url, and verifiers accept that.
    private static string? Part(string part)
    {
        var text = part.TrimEnd('=').Replace('+', '-').Replace('/', '_');
        var bytes = new byte[Base64Url.GetMaxDecodedLength(text.Length)];
        return Base64Url.DecodeFromChars(text, bytes, out _, out var length) == OperationStatus.Done
            ? Encoding.UTF8.GetString(bytes, 0, length)
            : null;
    }
}
