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
}
