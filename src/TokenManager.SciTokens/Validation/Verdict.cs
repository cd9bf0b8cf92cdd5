using System.Diagnostics.CodeAnalysis;

namespace TokenManager.SciTokens;

/// <summary>What a <see cref="TokenValidator"/> made of a token, and what its bearer may do.</summary>
public sealed class Verdict
{
    private readonly ScopePath basePath = ScopePath.Root;

    internal Verdict(TokenClaims claims, ScopePath basePath) => (Claims, this.basePath) = (claims, basePath);

    internal Verdict(Rejection rejection) => Rejection = rejection;

    /// <summary>True if the token is genuine, current and meant for this server.</summary>
    [MemberNotNullWhen(true, nameof(Claims))]
    [MemberNotNullWhen(false, nameof(Rejection))]
    public bool IsValid => Claims is not null;

    /// <summary>The claims of a valid token.</summary>
    public TokenClaims? Claims { get; }

    /// <summary>Why the token is not valid.</summary>
    public Rejection? Rejection { get; }

    /// <summary>True if the token is valid and one of its scopes gives the permissions on the path.</summary>
    /// <param name="path">The server's own path, which includes the issuer's <see cref="TrustedIssuer.BasePath"/>.</param>
    public bool Allows(Permissions permissions, ScopePath path) =>
        IsValid && path.Below(basePath) is { } relative && Claims.Scopes.Allows(permissions, relative);

    /// <summary>
    /// True if the token gives the permissions on the path or anywhere below it. For <see cref="Permissions.Create"/>, that
    /// allows making the directory, since a token may make the missing parents of its own path.
    /// </summary>
    public bool AllowsAnywhereIn(Permissions permissions, ScopePath path) =>
        path.Below(basePath) is { } relative
        && PathsWith(permissions).Any(granted => granted.Covers(relative) || relative.Covers(granted));

    /// <summary>
    /// True if the token may give a file or directory a name that is not taken: inside one scope that allows creating, or
    /// else as a copy and a deletion. Replacing what has that name needs <see cref="Permissions.Modify"/> there too.
    /// </summary>
    public bool AllowsRename(ScopePath from, ScopePath to)
    {
        if (from.Below(basePath) is not { } source || to.Below(basePath) is not { } target)
        {
            return false;
        }

        // A rename must not be a way to read or to delete what the token cannot.
        bool Gains(Permissions permissions) => !Allows(permissions, from) && AllowsAnywhereIn(permissions, to);
        return PathsWith(Permissions.Create).Any(granted => granted.Covers(source) && granted.Covers(target))
            ? !Gains(Permissions.Read) && !Gains(Permissions.Modify)
            : Allows(Permissions.Read, from) && Allows(Permissions.Modify, from) && Allows(Permissions.Create, to);
    }

    private IEnumerable<ScopePath> PathsWith(Permissions permissions) =>
        (Claims?.Scopes ?? ScopeSet.Empty).AsEnumerable()
            .Where(scope => permissions != Permissions.None && scope.Permissions.HasFlag(permissions))
            .Select(scope => scope.Path!);
}
