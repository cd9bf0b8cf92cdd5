namespace TokenManager.Gate;

/// <summary>
/// What a repository asks of its readers, which CVMFS calls its membership. Each line <c>ISSUER</c> or <c>ISSUER;PATH</c> admits
/// that issuer's tokens that may read the path, by default <c>/</c>. Other lines, such as X.509 names, admit nobody.
/// </summary>
internal sealed class Requirement(string membership)
{
    private readonly ILookup<string, string> paths = membership.TrimStart('\uFEFF')
        .Split('\n', StringSplitOptions.TrimEntries)
        .Select(line => line.Split(';', 2, StringSplitOptions.TrimEntries))
        .ToLookup(parts => parts[0], parts => parts is [_, var path] ? path : "/");

    /// <summary>Null if the token meets it, or else why not.</summary>
    public string? Unmet(TokenClaims token) =>
        !paths.Contains(token.Issuer) ? $"the repository does not name the token's issuer, {token.Issuer}"
        : paths[token.Issuer].Any(path => MayRead(token, path)) ? null
        : $"the token may not read {string.Join(" or ", paths[token.Issuer].Take(5))}";

    private static bool MayRead(TokenClaims token, string text) =>
        ScopePath.TryParse(text, out var path, out _) && token.Scopes.Allows(Permissions.Read, path);
}
