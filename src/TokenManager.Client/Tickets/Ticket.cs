using System.Buffers.Text;
using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;

namespace TokenManager.Client;

/// <summary>A secret that gets the tokens of a run's current phase, with the listener's address and key pin.</summary>
public sealed class Ticket
{
    private Ticket(string secret, byte[] pin, string address) => (Secret, Pin, Address) = (secret, pin, address);

    /// <summary>The listener, as HOST:PORT.</summary>
    public string Address { get; }

    internal string Secret { get; }

    internal byte[] Pin { get; }

    /// <summary>Reads <c>tmt1:SECRET:PIN@HOST:PORT</c>. White space around it does not count.</summary>
    public static bool TryParse(string? text, [NotNullWhen(true)] out Ticket? ticket)
    {
        ticket = text?.Trim().Split('@') is [var head, var address]
            && head.Split(':') is ["tmt1", var secret, var pin] && IsDigest(secret) && IsDigest(pin)
            && Uri.TryCreate($"tcp://{address}", UriKind.Absolute, out var uri) && uri.Port > 0
            && uri.Authority.Equals(address, StringComparison.OrdinalIgnoreCase)
            && Uri.TryCreate($"https://{address}", UriKind.Absolute, out _)
            ? new Ticket(secret, Base64Url.DecodeFromChars(pin), uri.Authority)
            : null;
        return ticket is not null;
    }

    /// <summary>Leaves the secret out.</summary>
    public override string ToString() => $"<ticket for {Address}>";

    private static bool IsDigest(string text) => text.Length == Base64Url.GetEncodedLength(SHA256.HashSizeInBytes)
        && Base64Url.IsValid(text, out var length) && length == SHA256.HashSizeInBytes;
}
