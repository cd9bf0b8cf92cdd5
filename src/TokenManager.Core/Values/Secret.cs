using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;

namespace TokenManager.Core.Values;

/// <summary>A token's value, which cannot print itself.</summary>
public abstract class Secret(string value)
{
    /// <summary>The most characters in a token.</summary>
    public const int MaxLength = 64 * 1024;

    public string Reveal() => value;

    public static bool AreEqual(Secret? one, Secret? other) => one?.Reveal() == other?.Reveal();

    /// <summary>A SHA-256 digest, by which the token can be recognised without being kept.</summary>
    public string Fingerprint() => Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(value)));

    public sealed override string ToString() => "<secret>";

    /// <summary>Trims what a file adds to a token, and refuses the rest without echoing it.</summary>
    private protected static Result<string> Clean(string text, string what) => text.Trim(' ', '\f', '\n', '\r', '\t', '\v') switch
    {
        "" => new Refusal(Reason.BadInput, $"the {what} is empty", "give a file that holds the token and nothing else"),
        { Length: > MaxLength } => new Refusal(
            Reason.LimitReached, $"the {what} is longer than 64 KiB", "give a file that holds the token and nothing else"),
        var token when token.AsSpan().ContainsAnyExceptInRange(' ', '~') => new Refusal(
            Reason.BadInput,
            $"the {what} has a line break, or another character that no token has, inside it",
            "give a file that holds the token on one line and nothing else"),
        var token => token,
    };
}

/// <summary>A refresh token. It goes to its issuer and, encrypted, to the store, and nowhere else.</summary>
public sealed class RefreshToken(string value) : Secret(value)
{
    public static Result<RefreshToken> Parse(string text) =>
        Clean(text, "refresh token").Ok(out var token, out var refusal) ? new RefreshToken(token) : refusal;
}

/// <summary>The value of an access token.</summary>
public sealed class BearerSecret(string value) : Secret(value)
{
    public static Result<BearerSecret> Parse(string text) =>
        Clean(text, "access token").Ok(out var token, out var refusal) ? new BearerSecret(token) : refusal;
}

/// <summary>The secret part of a ticket. Only its <see cref="Secret.Fingerprint"/> is kept.</summary>
public sealed class TicketSecret(string value) : Secret(value)
{
    public static TicketSecret Generate() => new(Base64Url.EncodeToString(RandomNumberGenerator.GetBytes(32)));
}

/// <summary>The ticket listener's private key: PKCS #8, in base64.</summary>
public sealed class ListenerKey(string value) : Secret(value);
