using TokenManager.SciTokens;

namespace TokenManager.Core.Issuers;

/// <summary>
/// One provider's issuer. Each call makes at most one request that carries a token, ends within the provider's
/// time-out, never retries, and reports every failure as an <see cref="IssuerFault"/>, never as an exception.
/// The calls that may spend a token take no cancellation, because their answer must be heard.
/// </summary>
public interface IIssuer
{
    /// <summary>Does all that comes before the user acts. Nothing is granted until the attempt is completed.</summary>
    Task<LoginStart> StartLoginAsync(LoginAsk ask, CancellationToken cancellation);

    Task<IssuerReply> RefreshAsync(RefreshToken token, TokenAsk ask);

    /// <summary>The client credentials grant.</summary>
    Task<IssuerReply> GetClientTokenAsync(TokenAsk ask);

    /// <summary>Trades an access token for a narrower or a fresh one (RFC 8693).</summary>
    Task<IssuerReply> ExchangeAsync(BearerSecret subject, TokenAsk ask);

    /// <returns>
    /// Null if the token is now dead, also if it was already; <see cref="FaultKind.Unsupported"/> if there is no way.
    /// </returns>
    Task<IssuerFault?> RevokeAsync(RefreshToken token);

    /// <summary>Asks what an opaque access token allows (RFC 7662).</summary>
    Task<Introspection> IntrospectAsync(BearerSecret token);

    /// <summary>Asks, with no owner's token, whether the token endpoint answers and accepts our client.</summary>
    Task<IssuerCheck> CheckAsync(CancellationToken cancellation);
}

/// <summary>What an issuer says of an opaque token. What it is silent about is null.</summary>
/// <param name="Fault"><see cref="FaultKind.Unsupported"/> if there is no way to ask.</param>
public sealed record Introspection(ScopeSet? Scopes, IReadOnlyList<Audience>? Audiences, IssuerFault? Fault = null);

/// <param name="Discovery">Why the endpoints could not be found or reached, TLS included.</param>
/// <param name="Client">Why the token endpoint did not accept our client. Not tried if discovery failed.</param>
/// <param name="ClockSkew">The issuer's clock less ours, where a reply was dated.</param>
public sealed record IssuerCheck(IssuerFault? Discovery, IssuerFault? Client, TimeSpan? ClockSkew)
{
    public IssuerFault? Fault => Discovery ?? Client;
}
