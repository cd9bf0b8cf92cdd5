using System.Security.Cryptography.X509Certificates;

namespace TokenManager.SciTokens;

/// <summary>An issuer whose tokens a server accepts.</summary>
public sealed class TrustedIssuer
{
    /// <param name="issuer">Exactly as tokens spell it in <c>iss</c>: a trailing slash counts.</param>
    /// <exception cref="ArgumentException">It is not an https address, or an http one on loopback.</exception>
    public TrustedIssuer(string issuer)
    {
        Issuer = Uri.TryCreate(issuer, UriKind.Absolute, out var address)
            && address is { Query: "", Fragment: "", UserInfo: "" }
            && address is { Scheme: "https" } or { Scheme: "http", IsLoopback: true }
                ? issuer
                : throw new ArgumentException(
                    "An issuer must be an https address with no query. Plain http is for loopback only.", nameof(issuer));
    }

    /// <summary>The value of <c>iss</c> in its tokens.</summary>
    public string Issuer { get; }

    /// <summary>The directory that this issuer's <c>/</c> stands for. Its tokens give nothing outside it.</summary>
    public ScopePath BasePath { get => BasePaths[0]; init => BasePaths = [value]; }

    /// <summary>In place of <see cref="BasePath"/>, where the issuer's paths exist in several directories.</summary>
    /// <exception cref="ArgumentException">The list is empty.</exception>
    public IReadOnlyList<ScopePath> BasePaths
    {
        get;
        init => field = value is [] ? throw new ArgumentException("An issuer needs a base path.", nameof(value)) : [.. value];
    } = [ScopePath.Root];

    /// <summary>Of the issuer's own paths, the only ones in which its tokens give anything. By default, all.</summary>
    public IReadOnlyList<ScopePath> RestrictedPaths { get; init; } = [ScopePath.Root];

    /// <summary>What the groups in <c>wlcg.groups</c> may do. They count in a token with no storage or compute scope.</summary>
    public IReadOnlyList<GroupRule> GroupRules { get; init; } = [];

    /// <summary>A JSON Web Key Set. When it is given, no other key counts and the issuer is never called.</summary>
    public string? PinnedKeys { get; init; }

    /// <summary>The CAs of the issuer's https certificate, in place of the system's.</summary>
    public X509Certificate2Collection? Authorities { get; init; }

    /// <summary>Where fetched keys are kept across restarts. Issuers may share it. Only this server may write to it.</summary>
    public string? KeyCacheDirectory { get; init; }

    /// <summary>Accepts SciTokens 1 tokens that name no audience, which any server that sees one could use here.</summary>
    public bool AllowMissingAudience { get; init; }

    /// <summary>Refuses SciTokens 1 tokens that have an unknown claim, as that profile demands and many issuers forget.</summary>
    public bool RefuseUnknownClaims { get; init; }
}
