using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Net;

namespace TokenManager.SciTokens;

/// <summary>The claim that binds a token to one execute node. It is this project's own, and no part of either profile.</summary>
public static class NodeAddress
{
    /// <summary>The claim's name.</summary>
    public const string Claim = "node_address";

    private static readonly SearchValues<char> Version6 = SearchValues.Create("0123456789abcdefABCDEF:.");

    /// <summary>Reads one IPv4 or IPv6 address, with no port, zone or prefix length, as <see cref="Canonical"/>.</summary>
    public static bool TryParse(string text, [NotNullWhen(true)] out IPAddress? address)
    {
        // IPAddress alone would also take "7", "010.0.0.1" and "[::1]:80".
        address = IPAddress.TryParse(text, out var read)
            && (text.Contains(':') ? !text.AsSpan().ContainsAnyExcept(Version6) : read.ToString() == text)
                ? Canonical(read)
                : null;
        return address is not null;
    }

    /// <summary>The address with no zone, and as IPv4 if a dual-stack socket reported it as <c>::ffff:192.0.2.7</c>.</summary>
    public static IPAddress Canonical(IPAddress address) =>
        address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : new(address.GetAddressBytes());
}
