using System.Globalization;
using System.Net;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer.Protocol;

/// <summary>What a token request says of the token's life and node.</summary>
internal sealed record TokenLimits(TimeSpan? MaxLife, IPAddress? Node)
{
    /// <returns>The limits, or what is wrong. An empty or repeated parameter is wrong: ignoring it would lift a limit.</returns>
    public static (TokenLimits? Limits, string Problem) Read(OpenIddictRequest request)
    {
        var (seconds, node) = (0, default(IPAddress));
        if (request.TryGetParameter(Parameters.ExpiresIn, out var life)
            && !(int.TryParse(Single(life), NumberStyles.None, CultureInfo.InvariantCulture, out seconds) && seconds > 0))
        {
            return (null, $"{Parameters.ExpiresIn} must be one whole number of seconds, above zero.");
        }

        return request.TryGetParameter(NodeAddress.Claim, out var address) && !NodeAddress.TryParse(Single(address), out node)
            ? (null, $"{NodeAddress.Claim} must be one IPv4 or IPv6 address.")
            : (new(seconds > 0 ? TimeSpan.FromSeconds(seconds) : null, node), "");
    }

    private static string Single(OpenIddictParameter parameter) => parameter.GetRawValue() as string ?? "";
}
