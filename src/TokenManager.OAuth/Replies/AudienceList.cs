using Duende.IdentityModel;
using TokenManager.OAuth.Http;

namespace TokenManager.OAuth.Replies;

/// <summary>The <c>aud</c> of a JWT or of an introspection.</summary>
/// <param name="HasUnreadable">True if an entry could not be parsed as an audience, and so is missing from the list.</param>
internal sealed record AudienceList(IReadOnlyList<Audience> Audiences, bool HasUnreadable)
{
    public static AudienceList Of(LenientJson claims)
    {
        var names = claims.Has(JwtClaimTypes.Audience) ? claims.Texts(JwtClaimTypes.Audience) : [];
        var read = names?.Select(name => Audience.Parse(name).Ok(out var audience, out _) ? audience : null).ToList() ?? [null];
        return new AudienceList([.. read.OfType<Audience>().Distinct()], read.Contains(null));
    }
}
