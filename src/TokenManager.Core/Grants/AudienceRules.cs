namespace TokenManager.Core.Grants;

/// <summary>Which audiences a login can have tokens for, and which of them to name to its issuer.</summary>
internal class AudienceRules(Grant grant, RememberedRequest? request, ProviderPolicy policy, bool anyAudience)
{
    /// <summary>True if the issuer is sure to consider any audience, whatever the login named.</summary>
    public bool NeedNoLogin => anyAudience;

    /// <summary>True if an audience that the login did not name may be asked for, since no refresh token is at risk.</summary>
    public bool AreFree => NeedNoLogin || !policy.Rotates;

    public AudienceSet ForProbe => policy.TakesAudience ? First : AudienceSet.Empty;

    private AudienceSet First => new(grant.Audiences.Take(1));

    /// <summary>Fixes what a need that names no audience means, so that no later login changes it.</summary>
    public virtual Need Pin(Need need) =>
        need is { Audiences.Count: 0, ImpliedAudiences: null } && policy.TakesAudience
            ? need with { ImpliedAudiences = First }
            : need;

    /// <summary>The need's audiences that the login was not made for.</summary>
    public virtual IEnumerable<Audience> Unnamed(Need need) =>
        (need.Audiences.Count > 0 ? need.Audiences : need.ImpliedAudiences ?? AudienceSet.Empty)
            .Except(grant.Audiences).Except(grant.DefaultAudiences);

    /// <summary>The need's audiences that cannot be had.</summary>
    public List<Audience> Lacks(Need need) =>
        [.. policy.TakesAudience && !AreFree ? Unnamed(need) : Unnamed(need).Where(IsIgnored)];

    /// <summary>True if a login has shown that the issuer does not give this audience, which was not granted.</summary>
    public bool IsIgnored(Audience audience) => request is not null && (policy.TakesAudience
        ? request.Audiences.Contains(audience)
        : grant.DefaultAudiences.Count > 0 && !grant.DefaultAudiences.Any(given => given.IsWildcard));

    public AudienceSet Ask(Need need)
    {
        if (!policy.TakesAudience)
        {
            return AudienceSet.Empty;
        }

        if (need.Audiences.Count > 0)
        {
            // An issuer that gives the audience unasked may not know the parameter.
            var comesUnasked = grant.Audiences.Count == 0
                && (!AreFree || need.Audiences == new AudienceSet(grant.DefaultAudiences));
            return comesUnasked ? AudienceSet.Empty : need.Audiences;
        }

        // Where the login named audiences, a refresh that names none gets them all. The issuer's default must be named then.
        return (need.ImpliedAudiences ?? First) is { Count: > 0 } implied ? implied
            : NeedNoLogin ? AudienceSet.Empty
            : new AudienceSet(grant.DefaultAudiences.Intersect(grant.Audiences));
    }
}
