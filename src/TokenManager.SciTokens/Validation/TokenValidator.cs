using System.Collections.Frozen;
using System.Net;
using System.Text;

namespace TokenManager.SciTokens;

/// <summary>Checks tokens for a data server. It caches keys and is safe for concurrent use, so keep one.</summary>
public sealed class TokenValidator
{
    // An issuer's clock may run ahead of ours. Expiry gets no such allowance, as the WLCG profile demands.
    private static readonly TimeSpan ClockSkew = TimeSpan.FromSeconds(60);

    private readonly VerifiedTokens verified = new();
    private readonly FrozenDictionary<string, (TrustedIssuer Trust, KeyCache Keys)> issuers;
    private readonly FrozenSet<string> audiences;
    private readonly TimeProvider time;

    /// <param name="issuers">The only issuers that are trusted, and the only ones ever called.</param>
    /// <param name="audiences">The names of this server. Tokens with a <see cref="WildcardAudience"/> match too.</param>
    /// <param name="time">The clock; by default the system's.</param>
    /// <param name="http">Fetches keys, for an issuer with no CAs of its own. By default, redirects are not followed.</param>
    /// <exception cref="ArgumentException">An issuer is given twice, or its pinned keys hold no usable key.</exception>
    public TokenValidator(
        IEnumerable<TrustedIssuer> issuers, IEnumerable<string> audiences, TimeProvider? time = null, HttpClient? http = null)
    {
        this.time = time ?? TimeProvider.System;
        this.audiences = audiences.ToFrozenSet();
        this.issuers = issuers.ToDictionary(i => i.Issuer, i => (i, new KeyCache(i, http, this.time))).ToFrozenDictionary();
    }

    /// <summary>Checks the form, version, issuer, signature, times, audience and node. No token makes it throw.</summary>
    /// <param name="bearer">The address that the token came from. Without it, a token that is bound to a node is refused.</param>
    /// <param name="cancellation">Ends this caller's wait for keys. The fetch goes on for the others.</param>
    public async ValueTask<Verdict> ValidateAsync(
        string token, IPAddress? bearer = null, CancellationToken cancellation = default)
    {
        var digest = VerifiedTokens.DigestOf(token);
        if (verified.Find(digest) is { } seen && issuers[seen.Claims.Issuer] is var known && known.Keys.Current() == seen.Keys)
        {
            return Judge(seen.Claims, known.Trust, bearer);
        }

        if (!ParsedToken.TryParse(token, out var parsed, out var rejection))
        {
            return new(rejection);
        }

        if (parsed.Algorithm is not (SigningKey.ES256 or SigningKey.RS256))
        {
            return new(new(RejectionReason.UnsupportedAlgorithm, "the token is not signed with ES256 or RS256"));
        }

        if (!issuers.TryGetValue(parsed.Claims.Issuer, out var issuer))
        {
            return new(new(RejectionReason.UntrustedIssuer, "the token's issuer is not one that this server trusts"));
        }

        var (keys, outage) = (issuer.Keys.Current(), default(string));
        rejection = CheckSignature(token, parsed, keys, outage);

        // A token with no key id may be signed by a new key, which shows only as a signature mismatch.
        if (rejection?.Reason == RejectionReason.UnknownKey || (rejection is not null && parsed.KeyId is null))
        {
            (keys, outage) = await issuer.Keys.RefetchAsync(cancellation).ConfigureAwait(false);
            rejection = CheckSignature(token, parsed, keys, outage);
        }

        if (rejection is not null)
        {
            return new(rejection);
        }

        verified.Add(digest, parsed.Claims, keys);
        return Judge(parsed.Claims, issuer.Trust, bearer);
    }

    /// <summary>
    /// Fetches every issuer's keys now, and returns one line for each issuer that failed. Call it at start-up and then hourly, so
    /// that an idle server also has fresh keys when an issuer goes down.
    /// </summary>
    public async Task<IReadOnlyList<string>> RefreshKeysAsync(CancellationToken cancellation = default)
    {
        var fetches = Task.WhenAll(issuers.Values.Select(issuer => issuer.Keys.RefreshAsync()));
        return [.. (await fetches.WaitAsync(cancellation).ConfigureAwait(false)).OfType<string>()];
    }

    private static Rejection? CheckSignature(string token, ParsedToken parsed, KeySet keys, string? outage)
    {
        var candidates = keys.Find(parsed.Algorithm, parsed.KeyId);
        if (candidates is [])
        {
            return outage is null
                ? new(RejectionReason.UnknownKey, $"{parsed.Claims.Issuer} has no {parsed.Algorithm} key with the token's key id")
                : new(RejectionReason.KeysUnavailable, outage);
        }

        var signed = Encoding.ASCII.GetBytes(token, 0, token.LastIndexOf('.'));
        return parsed.Signature is not [] && candidates.Any(key => key.Verify(signed, parsed.Signature))
            ? null
            : new(RejectionReason.BadSignature, "the token's signature does not match");
    }

    private static Rejection? CheckClaims(TokenClaims claims, TrustedIssuer issuer) =>
        issuer.RefuseUnknownClaims && claims.HasUnknownCriticalClaim
            ? new(RejectionReason.Malformed, "the token has a claim that is unknown here, which SciTokens 1 does not allow")
            : null;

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

    private Verdict Judge(TokenClaims claims, TrustedIssuer issuer, IPAddress? bearer) =>
        (CheckClaims(claims, issuer) ?? CheckTimes(claims, time.GetUtcNow()) ?? CheckAudience(claims, issuer)
            ?? CheckNode(claims, bearer)) is { } rejection
            ? new(rejection)
            : new(claims, issuer);

    private Rejection? CheckAudience(TokenClaims claims, TrustedIssuer issuer) => claims.Audiences switch
    {
        [] when issuer.AllowMissingAudience => null,
        [] => new(RejectionReason.WrongAudience, "the token names no audience"),
        var named when named.Any(a => WildcardAudience.Is(a) || audiences.Contains(a)) => null,
        _ => new(RejectionReason.WrongAudience, "the token's audience is another server"),
    };
}
