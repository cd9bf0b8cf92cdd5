namespace TokenManager.Core.Grants;

/// <summary>
/// Services take a token's first group for its primary one, and some issuers lose the order in which groups were asked for.
/// An issuer adds the user's default groups after those that are named, so naming only one group makes that the first.
/// </summary>
internal static class PrimaryGroup
{
    /// <param name="claim">The groups of the token that the request brought.</param>
    /// <returns>The request with only its first group. Null unless the token has that group in another place.</returns>
    public static TokenAsk? AskAlone(TokenAsk ask, IReadOnlyList<string> claim) =>
        ask.InOrder.InOrder.Where(Selectors.IsGroup).ToList() is [var primary, _, ..]
        && Selectors.IsIn(primary, claim) && !Selectors.IsIn(primary, [claim[0]])
            ? ask with { Scopes = ask.Scopes.Where(scope => scope == primary || !Selectors.IsGroup(scope)) }
            : null;
}
