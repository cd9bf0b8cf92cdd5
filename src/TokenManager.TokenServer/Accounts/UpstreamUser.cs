using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Accounts;

/// <summary>What the upstream's claims say of the person who signed in.</summary>
/// <param name="Identity">Unlike a name, this is never given to another person.</param>
internal sealed record UpstreamUser(string Name, string Identity, IReadOnlyList<string> Groups)
{
    /// <returns>The user, or why the claims name none.</returns>
    public static (UpstreamUser? User, string Problem) Read(Upstream upstream, ClaimsPrincipal claims)
    {
        List<string> Values(string type) => [.. claims.Claims.Where(c => c.Type == type).Select(c => c.Value).Distinct()];
        if (Values(upstream.UserClaim) is not [var name])
        {
            return (null, $"{upstream.Name} did not give one name for you in the claim {upstream.UserClaim}.");
        }

        if (upstream.UserClaim == "email" && !(bool.TryParse(Values("email_verified").FirstOrDefault(), out var sure) && sure))
        {
            return (null, $"{upstream.Name} has not verified your e-mail address.");
        }

        var suffix = upstream.UserSuffix ?? "";
        if (!name.EndsWith(suffix, StringComparison.OrdinalIgnoreCase))
        {
            return (null, $"This service is for names that end in {suffix}, and yours does not.");
        }

        // Check for ASCII before lowering the case, which would turn the Kelvin sign into a k.
        return Subject.IsUserName(name) && name[..^suffix.Length] is { Length: > 0 } own
            ? (new(User.Fold(own), $"{upstream.Issuer.TrimEnd('/')} {Values("sub")[0]}", Values(upstream.GroupsClaim)), "")
            : (null, "Your name cannot be used here: it must be up to 255 ASCII characters, with no spaces.");
    }
}
