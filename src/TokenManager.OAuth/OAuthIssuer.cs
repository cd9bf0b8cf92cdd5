using TokenManager.OAuth.Discovery;
using TokenManager.OAuth.Logins;
using TokenManager.OAuth.Replies;
using TokenManager.OAuth.Requests;

namespace TokenManager.OAuth;

/// <summary>An issuer that speaks OAuth 2 over HTTP. It is not contacted until something is asked of it.</summary>
public sealed class OAuthIssuer(IssuerSettings settings, TimeProvider time) : IIssuer, IDisposable
{
    private readonly IssuerClient client = new(settings, time);

    public Task<LoginStart> StartLoginAsync(LoginAsk ask, CancellationToken cancellation)
    {
        ILoginFlow? flow = ask.Flow switch
        {
            LoginFlow.Device => new DeviceFlow(client),
            LoginFlow.Code => new CodeFlow(client),
            LoginFlow.ClientCredentials => new ClientCredentialsFlow(client),
            LoginFlow.Exchange => new ExchangeFlow(client),
            _ => null,
        };
        return flow?.StartAsync(ask, cancellation)
            ?? Task.FromResult(new LoginStart(null, Faults.Of(FaultKind.Unsupported, $"{client.Host} has no {ask.Flow} flow")));
    }

    public async Task<IssuerReply> RefreshAsync(RefreshToken token, TokenAsk ask)
    {
        var reply = await client.GetTokenAsync(client.Forms.Refresh(token, ask), Purpose.Refresh, token);

        // An issuer that reports a dead token by a bare status may report a bad client in the same way. glewlwyd answers a wrong
        // secret with that status, or with invalid_target. So check the client before blaming the login.
        var mayBeTheClient = settings.DeadTokenErrors.Any(entry => int.TryParse(entry, out _))
            && reply.Fault is { Kind: FaultKind.GrantRejected, HasErrorCode: false } or { Kind: FaultKind.AudienceRejected };
        return mayBeTheClient && await new ClientCheck(client).TryOtherEndpointAsync(CancellationToken.None) is { } rejected
            ? reply with { Fault = rejected }
            : reply;
    }

    public Task<IssuerReply> GetClientTokenAsync(TokenAsk ask) =>
        new ClientCredentialsFlow(client).GetTokenAsync(ask.InOrder, ask.Audiences, Forms.Limits(ask));

    public Task<IssuerReply> ExchangeAsync(BearerSecret subject, TokenAsk ask) =>
        client.GetTokenAsync(
            [.. client.Forms.Exchange(subject, ask.InOrder, ask.Audiences), .. Forms.Limits(ask)], Purpose.Exchange);

    public Task<IssuerFault?> RevokeAsync(RefreshToken token) => new Revocation(client).RevokeAsync(token);

    public Task<Introspection> IntrospectAsync(BearerSecret token) => new Introspector(client).IntrospectAsync(token);

    public Task<IssuerCheck> CheckAsync(CancellationToken cancellation) => new ClientCheck(client).RunAsync(cancellation);

    /// <returns>Null if discovery has never succeeded.</returns>
    public async Task<IssuerOffer?> GetOfferAsync(CancellationToken cancellation) =>
        (await client.Metadata.GetAsync(cancellation)).Metadata?.Offer;

    public void Dispose() => client.Dispose();
}
