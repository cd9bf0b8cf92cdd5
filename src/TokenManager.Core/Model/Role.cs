namespace TokenManager.Core.Model;

/// <summary>The site's request for the login that has the role's name.</summary>
/// <param name="ScopesFor">Gives the scopes for an account's name, which their paths may hold.</param>
/// <param name="Owners">The accounts and @groups that may ask for it by name; null for everyone.</param>
public sealed record Role(Func<string, ScopeRequest> ScopesFor, IReadOnlyList<Audience> Audiences, IReadOnlyList<string>? Owners)
{
    public RememberedRequest For(Owner owner) => new(ScopesFor(owner.Name), Audiences);
}
