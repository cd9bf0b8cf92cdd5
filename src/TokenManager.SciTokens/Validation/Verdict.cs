using System.Diagnostics.CodeAnalysis;

namespace TokenManager.SciTokens;

/// <summary>What a <see cref="TokenValidator"/> made of a token, and what its bearer may do.</summary>
public sealed class Verdict
{
    private readonly TrustedIssuer? issuer;

    internal Verdict(TokenClaims claims, TrustedIssuer issuer) => (Claims, this.issuer) = (claims, issuer);

    internal Verdict(Rejection rejection) => Rejection = rejection;

    /// <summary>True if the token is genuine, current and meant for this server.</summary>
    [MemberNotNullWhen(true, nameof(Claims))]
    [MemberNotNullWhen(false, nameof(Rejection))]
    public bool IsValid => Claims is not null;

    /// <summary>The claims of a valid token.</summary>
    public TokenClaims? Claims { get; }

    /// <summary>Why the token is not valid.</summary>
    public Rejection? Rejection { get; }

    private PathRights? Rights => field ??= IsValid ? new(Claims, issuer!) : null;

    /// <summary>True if the token is valid, and a scope or else a <see cref="GroupRule"/> gives the permissions there.</summary>
    /// <param name="path">The server's own path, which includes the issuer's <see cref="TrustedIssuer.BasePath"/>.</param>
    public bool Allows(Permissions permissions, ScopePath path) => Rights?.At(permissions, path) == true;

    /// <summary>
    /// True if the token gives the permissions on the path and everywhere below it. Ask this before deleting or copying a
    /// directory, since a <see cref="GroupRule"/> may close a part of it.
    /// </summary>
    public bool AllowsEverywhereIn(Permissions permissions, ScopePath path) => Rights?.Throughout(permissions, path) == true;

    /// <summary>
    /// True if the token gives the permissions on the path or anywhere below it. For <see cref="Permissions.Create"/>, that
    /// allows making the directory, since a token may make the missing parents of its own path.
    /// </summary>
    public bool AllowsAnywhereIn(Permissions permissions, ScopePath path) => Rights?.AnywhereIn(permissions, path) == true;

    /// <summary>
    /// True if the token may give a file or directory a name that is not taken: it may create at both, and gains no right to
    /// read or delete. Replacing what has that name needs <see cref="Permissions.Modify"/> there too.
    /// </summary>
    public bool AllowsRename(ScopePath from, ScopePath to)
    {
        bool Gains(Permissions permissions) => !AllowsEverywhereIn(permissions, from) && AllowsAnywhereIn(permissions, to);
        return AllowsEverywhereIn(Permissions.Create, from) && AllowsEverywhereIn(Permissions.Create, to)
            && !Gains(Permissions.Read) && !Gains(Permissions.Modify);
    }
}
