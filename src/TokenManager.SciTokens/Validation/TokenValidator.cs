using System.Collections.Frozen;
using System.Net;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;

namespace TokenManager.SciTokens;

/// <summary>Checks tokens for a data server. It caches keys and is safe for concurrent use, so keep one.</summary>
public sealed class TokenValidator
{
    // An issuer's clock may run ahead of ours. Expiry gets no such allowance, as the WLCG profile demands.
    private static readonly TimeSpan ClockSkew = TimeSpan.FromSeconds(60);

    private readonly JsonWebTokenHandler handler = new();
    private readonly FrozenDictionary<string, (TrustedIssuer Trust, KeyCache Keys)> issuers;
    private readonly FrozenSet<string> audiences;
    private readonly TimeProvider time;

    /// <param name="issuers">The only issuers that are trusted, and the only ones ever called.</param>
    /// <param name="audiences">The names of this server. Tokens with a <see cref="WildcardAudience"/> match too.</param>
    /// <param name="time">The clock; by default the system's.</param>
    /// <param name="http">Fetches keys. Give one to trust a private CA. By default, redirects are not followed.</param>
    /// <exception cref="ArgumentException">An issuer is given twice, or its pinned keys hold no usable key.</exception>
    public TokenValidator(
        IEnumerable<TrustedIssuer> issuers, IEnumerable<string> audiences, TimeProvider? time = null, HttpClient? http = null)
    {
        this.time = time ?? TimeProvider.System;
        this.audiences = audiences.ToFrozenSet();
        this.issuers = issuers.ToDictionary(i => i.Issuer, i => (i, new KeyCache(i, http, this.time))).ToFrozenDictionary();
    }

    /// <summary>Checks a token whose bearer's address is not known, and so refuses one that is bound to a node.</summary>
    public ValueTask<Verdict> ValidateAsync(string token, CancellationToken cancellation = default) =>
        ValidateAsync(token, null, cancellation);

    /// <summary>Checks the form, version, issuer, signature, times, audience and node. No token makes it throw.</summary>
    /// <param name="bearer">The address that the token came from.</param>
    /// <param name="cancellation">Ends this caller's wait for keys. The fetch goes on for the others.</param>
    public async ValueTask<Verdict> ValidateAsync(string token, IPAddress? bearer, CancellationToken cancellation = default)
    {
        if (!ParsedToken.TryParse(token, out var parsed, out var rejection))
        {
            return new(rejection);
        }

        if (parsed.Algorithm is not (SecurityAlgorithms.EcdsaSha256 or SecurityAlgorithms.RsaSha256))
        {
            return new(new(RejectionReason.UnsupportedAlgorithm, "the token is not signed with ES256 or RS256"));
        }

        if (!issuers.TryGetValue(parsed.Claims.Issuer, out var issuer))
        {
            return new(new(RejectionReason.UntrustedIssuer, "the token's issuer is not one that this server trusts"));
        }

        rejection = await CheckSignatureAsync(token, parsed, issuer.Keys, cancellation).ConfigureAwait(false)
            ?? CheckTimes(parsed.Claims, time.GetUtcNow())
            ?? CheckAudience(parsed.Claims, issuer.Trust)
            ?? CheckNode(parsed.Claims, bearer);
        return rejection is null ? new(parsed.Claims, issuer.Trust.BasePath) : new(rejection);
    }

    private async ValueTask<Rejection?> CheckSignatureAsync(
        string token, ParsedToken parsed, KeyCache cache, CancellationToken cancellation)
    {
        var (keys, outage) = await cache.FindAsync(parsed.Algorithm, parsed.KeyId, cancellation).ConfigureAwait(false);
        if (keys.Length == 0)
        {
            return outage is null
                ? new(RejectionReason.UnknownKey, $"{parsed.Claims.Issuer} has no {parsed.Algorithm} key with the token's key id")
                : new(RejectionReason.KeysUnavailable, $"cannot get the keys of {parsed.Claims.Issuer}: {outage}");
        }

#pragma warning disable CA5404 // The handler checks only the signature: the other checks follow the profiles, and are made here.
        var signatureOnly = new TokenValidationParameters
        {
            IssuerSigningKeys = keys,
            ValidAlgorithms = [parsed.Algorithm],
            ValidateIssuer = false,
            ValidateAudience = false,
            ValidateLifetime = false,
        };
#pragma warning restore CA5404
        var result = await handler.ValidateTokenAsync(token, signatureOnly).ConfigureAwait(false);
        return result.IsValid ? null : new(RejectionReason.BadSignature, "the token's signature does not match");
    }

    private static Rejection? CheckTimes(TokenClaims claims, DateTimeOffset now) =>
        now >= claims.ExpiresAt ? new(RejectionReason.Expired, $"the token expired at {claims.ExpiresAt:u}")
        : claims.NotBefore > now + ClockSkew || claims.IssuedAt > now + ClockSkew
            ? new(RejectionReason.NotYetValid, $"the token is not valid yet; this server's clock says {now:u}")
        : null;

    private static Rejection? CheckNode(TokenClaims claims, IPAddress? bearer) =>
        claims.NodeAddress is not { } node ? null
        : bearer is null ? new(RejectionReason.WrongNode, $"the token is bound to {node}, and its bearer's address is not known")
        : NodeAddress.Canonical(bearer) is var from && !from.Equals(node)
            ? new(RejectionReason.WrongNode, $"the token is bound to {node}, but came from {from}")
        : null;

    private Rejection? CheckAudience(TokenClaims claims, TrustedIssuer issuer) => claims.Audiences switch
    {
        [] when issuer.AllowMissingAudience => null,
        [] => new(RejectionReason.WrongAudience, "the token names no audience"),
        var named when named.Any(a => WildcardAudience.Is(a) || audiences.Contains(a)) => null,
        _ => new(RejectionReason.WrongAudience, "the token's audience is another server"),
    };
}
