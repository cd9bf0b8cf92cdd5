namespace TokenManager.Gate.Cvmfs;

/// <summary>
/// What a repository asks of its readers, which CVMFS calls its membership. Each line <c>ISSUER</c> or <c>ISSUER;PATH</c> admits
/// that issuer's tokens that may read the path, by default <c>/</c>. Other lines, such as X.509 names, admit nobody.
/// </summary>
internal sealed class MembershipRequirement(string membership)
{
    private readonly ILookup<string, string> paths = membership.TrimStart('\uFEFF')
        .Split('\n', StringSplitOptions.TrimEntries)
        .Select(line => line.Split(';', 2, StringSplitOptions.TrimEntries))
        .ToLookup(parts => parts[0], parts => parts is [_, var path] ? path : "/");

    /// <summary>Null if a valid token of that issuer meets it, or else why not.</summary>
    public string? Unmet(Verdict token, TrustedIssuer issuer) =>
        !paths.Contains(issuer.Issuer) ? $"the repository does not name the token's issuer, {issuer.Issuer}"
        : paths[issuer.Issuer].Any(path => MayRead(token, issuer, path)) ? null
        : $"the token may not read {string.Join(" or ", paths[issuer.Issuer].Take(5))}";

    // The path is relative to the issuer's base path. The token must cover all below it, as a permit covers every file.
    private static bool MayRead(Verdict token, TrustedIssuer issuer, string text) =>
        ScopePath.TryParse(text, out var path, out _)
        && token.AllowsEverywhereIn(Permissions.Read, ScopePath.Parse($"{issuer.BasePath}{path}"));
}
