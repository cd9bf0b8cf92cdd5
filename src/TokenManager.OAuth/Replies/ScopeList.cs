using TokenManager.OAuth.Http;

namespace TokenManager.OAuth.Replies;

/// <summary>Scopes as an issuer lists them.</summary>
/// <param name="Unreadable">The first word that could not be parsed as a scope, and so is missing from the set.</param>
internal sealed record ScopeList(ScopeSet Scopes, string? Unreadable)
{
    private static readonly char[] ClaimSeparators = [' ', '\t', '\r', '\n'];
    private static readonly char[] ReplySeparators = [.. ClaimSeparators, ','];

    /// <returns>Null if the reply does not say.</returns>
    public static ScopeList? OfReply(LenientJson reply)
    {
        // Some issuers send an empty scope field to mean "not stated". Read literally, it would hide a token's access.
        if (reply.Has("scope") && reply.Texts("scope")?.All(string.IsNullOrWhiteSpace) != true)
        {
            return Read(reply.Texts("scope"), ReplySeparators);
        }

        // Box lists the scopes of a token that it has narrowed here.
        var limits = reply.Objects("restricted_to").Select(limit => limit.Text("scope")).ToList();
        return limits.Count > 0 ? Read(limits.Contains(null) ? null : limits.OfType<string>(), ReplySeparators) : null;
    }

    /// <returns>Null if the token is in no profile, and does not say.</returns>
    public static ScopeList? OfClaims(LenientJson claims)
    {
        // Some verifiers read scope and others scp, so both count. In a claim, a comma is part of a path.
        List<IReadOnlyList<string>?> lists = [.. ((string[])["scope", "scp"]).Where(claims.Has).Select(claims.Texts)];
        return lists.Count > 0 || claims.Has("wlcg.ver") || claims.Has("ver")
            ? Read(lists.Contains(null) ? null : lists.SelectMany(list => list!), ClaimSeparators)
            : null;
    }

    /// <summary>The scopes, less those that only spell an audience.</summary>
    public ScopeSet Reported(IssuerSettings settings) => settings.AudienceParameter == AudienceParameter.Scope
        ? Scopes.Where(scope => !scope.Name.StartsWith("aud:", StringComparison.Ordinal))
        : Scopes;

    private static ScopeList Read(IEnumerable<string>? texts, char[] separators)
    {
        var scopes = new List<Scope>();
        var unreadable = texts is null ? "(not text)" : null;
        foreach (var word in (texts ?? []).SelectMany(text => text.Split(separators, StringSplitOptions.RemoveEmptyEntries)))
        {
            if (Scope.TryParse(word, out var scope, out _))
            {
                scopes.Add(scope);
            }
            else
            {
                unreadable ??= word;
            }
        }

        return new ScopeList(new ScopeSet(scopes), unreadable);
    }
}
