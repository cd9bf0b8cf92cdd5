using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>The OA4MP inside a Pelican origin, with oa4mp/resources of PelicanPlatform/pelican 4012bc4.</summary>
public sealed class PelicanIssuer : Oa4mpIssuer
{
    public PelicanIssuer(StandInOptions? options = null)
        : base(options) => GracePeriod = TimeSpan.FromHours(1);

    public override string Address => Origin + ServicePath;

    /// <summary>
    /// What the origin's authorization templates give every user, separated by spaces. <c>$USER</c> is the user's name.
    /// </summary>
    public string AllowedScopes { get; set; } = "storage.read:/data storage.create:/home/$USER storage.modify:/home/$USER";

    private protected override string ServicePath => "/api/v1.0/issuer";

    private protected override bool HasLocalConsent => true;

    private protected override bool IssuesIdTokens => false;

    // policies.qdl reads only the login's scopes, so neither a refresh nor an exchange narrows. It compares prefixes of text.
    private protected override JsonObject AccessClaims(Oa4mpTokenRequest request)
    {
        var login = request.Login;
        if (request.IsFirst && IsSuspended(login.User))
        {
            throw Oa4mpErrors.Denied("Authenticated user is not in any of the following groups: \"/users\"");
        }

        var allowed = Words.Of(AllowedScopes.Replace("$USER", login.User, StringComparison.Ordinal));
        return new JsonObject
        {
            ["wlcg.ver"] = "1.0",
            ["sub"] = login.User,
            ["aud"] = WlcgWildcard,
            ["wlcg.groups"] = Array("/users"),
            ["scope"] =
                string.Join(' ', Below(login.Scopes, allowed).Union(Below(allowed, login.Scopes)).Order(StringComparer.Ordinal)),
        };

        static IEnumerable<string> Below(string[] scopes, string[] prefixes) =>
            scopes.Where(scope => prefixes.Any(prefix => scope.StartsWith(prefix, StringComparison.Ordinal)));
    }
}
