using System.Collections.Concurrent;
using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>The scopes that a login gets for <c>wlcg.capabilityset:NAME</c>.</summary>
/// <param name="Scopes">Separated by spaces. <c>${uid}</c> is the user's name.</param>
/// <param name="Subject">The <c>sub</c> of its tokens, for a set that acts as a shared account.</param>
public sealed record CapabilitySet(string Scopes, string? Subject = null);

/// <summary>CILogon as Fermilab has it: OA4MP's WLCGTokenHandler, with the scripts in its qdl/fnal/new.</summary>
public sealed class FermilabIssuer(StandInOptions? options = null) : Oa4mpIssuer(options)
{
    private const string SetPrefix = "wlcg.capabilityset:";
    private const string GroupPrefix = "wlcg.groups:";

    private readonly HashSet<(string User, string Set)> removed = [];

    public override string Address => $"{Origin}/fermilab";

    /// <summary>Every user is in each of these, until <see cref="RemoveFromCapabilitySet"/>.</summary>
    public ConcurrentDictionary<string, CapabilitySet> CapabilitySets { get; } = new()
    {
        ["/duneana"] = new("storage.read:/dune storage.create:/dune/scratch/users/${uid} compute.create compute.read"),
        ["/dunepro"] = new("storage.read:/dune storage.create:/dune/production compute.create", "dunepro@fnal.gov"),
    };

    /// <summary>Every user is in each of these.</summary>
    public IReadOnlyList<string> Groups { get; init; } = ["/dune", "/dune/analysis", "/dune/production"];

    public void RemoveFromCapabilitySet(string user, string set) => Change(() => removed.Add((user, set)));

    private protected override JsonObject AccessClaims(Oa4mpTokenRequest request)
    {
        var login = request.Login;

        // The script gives no scope to a user who has no entitlements left, and then the handler refuses the token.
        var set = IsSuspended(login.User) ? new CapabilitySet("") : CapabilitySetOf(login);
        var allowed = Words.Of(set.Scopes.Replace("${uid}", login.User, StringComparison.Ordinal));
        var scopes = request.IsFirst || request.Scopes is []
            ? ScopeTemplates.Query(allowed, login.Scopes).Union(allowed)
            : ScopeTemplates.Narrow(allowed, request.Scopes);
        if (!scopes.Any())
        {
            throw IssuerErrorException.Json(400, "access_denied", "No WLCG scopes found.");
        }

        var claims = new JsonObject
        {
            ["wlcg.ver"] = "1.0",
            ["sub"] = set.Subject ?? PersonOf(login),
            ["aud"] =
                request is { Audiences: [], Resources: [] } ? WlcgWildcard : Array([.. request.Audiences, .. request.Resources]),
            ["scope"] = string.Join(' ', scopes),
        };
        if (GroupsOf(login) is [_, ..] groups)
        {
            claims["wlcg.groups"] = Array(groups);
        }

        return claims;
    }

    // The ID token names the person, even where the access token names a shared account.
    private protected override string IdTokenSubject(Oa4mpLogin login, JsonObject accessClaims) => PersonOf(login);

    private static string PersonOf(Oa4mpLogin login) => $"{login.User}@fnal.gov";

    private static List<string> Named(Oa4mpLogin login, string prefix) =>
        [.. login.Scopes.Where(
            scope => scope.StartsWith(prefix, StringComparison.Ordinal)).Select(scope => scope[prefix.Length..])];

    private CapabilitySet CapabilitySetOf(Oa4mpLogin login) => Named(login, SetPrefix) switch
    {
        [] => throw Oa4mpErrors.Denied("No requested capabilities."),
        [var name] => CapabilitySets.TryGetValue(name, out var set) && !removed.Contains((login.User, name))
            ? set
            : throw Oa4mpErrors.Denied("User does not have access to this capability set."),
        _ => throw Oa4mpErrors.Denied("Multiple capabilities not allowed"),
    };

    // The login alone chooses the groups, in the order of its request. A refresh can neither add nor drop one.
    private List<string> GroupsOf(Oa4mpLogin login) => Named(login, GroupPrefix) is [_, ..] named
        ? [.. named.Intersect(Groups)]
        : [.. Groups.Where(_ => login.Scopes.Contains("wlcg.groups"))];
}
