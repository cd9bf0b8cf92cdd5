namespace TokenManager.Testing;

/// <summary>How OA4MP matches the scopes of a request against those that a user may have (its ScopeTemplateUtil).</summary>
internal static class ScopeTemplates
{
    /// <summary>
    /// At a login, a request is a query: <c>read:</c> or <c>read:/</c> yields all that the user may read, and a path below an
    /// allowed one yields itself.
    /// </summary>
    public static IEnumerable<string> Query(IEnumerable<string> allowed, IEnumerable<string> requested) =>
        Match(allowed, requested, (may, asked) =>
            (asked.EndsWith(':') && may.StartsWith(asked, StringComparison.Ordinal)) || IsWithin(may, asked) ? may
            : IsWithin(asked, may) ? asked
            : null);

    /// <summary>
    /// At a refresh or an exchange, only a path at or below an allowed one is given. The rest is dropped in silence.
    /// </summary>
    public static IEnumerable<string> Narrow(IEnumerable<string> allowed, IEnumerable<string> requested) =>
        Match(allowed, requested, (may, asked) => IsWithin(asked, may) ? asked : null);

    private static List<string> Match(
        IEnumerable<string> allowed, IEnumerable<string> requested, Func<string, string, string?> match)
    {
        if (requested.FirstOrDefault(scope => scope.Contains(',')) is { } withComma)
        {
            throw IssuerErrorException.Json(400, "invalid_request", $"error: got embedded comma in scope \"{withComma}\"");
        }

        return [.. requested.SelectMany(
            _ => allowed, (asked, may) => asked == may ? may : match(may, asked)).OfType<string>().Distinct()];
    }

    private static bool IsWithin(string inner, string outer) =>
        inner.Split(":/", 2) is [var name, var innerPath] && outer.Split(":/", 2) is [var outerName, var outerPath]
        && name == outerName && Components(innerPath).AsSpan().StartsWith(Components(outerPath));

    private static string[] Components(string path) => path.Split('/', StringSplitOptions.RemoveEmptyEntries);
}
