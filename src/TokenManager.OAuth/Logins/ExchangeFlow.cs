using TokenManager.OAuth.Replies;
using TokenManager.OAuth.Requests;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Logins;

/// <summary>Trades an access token that the owner brings for a refresh token (RFC 8693).</summary>
internal sealed class ExchangeFlow(IssuerClient client) : ILoginFlow
{
    public Task<LoginStart> StartAsync(LoginAsk ask, CancellationToken cancellation) =>
        Task.FromResult(ask.Subject is { } subject
            ? new LoginStart(new UnattendedAttempt(() => TradeAsync(subject, ask)), null)
            : new LoginStart(null, Faults.Of(FaultKind.Unsupported, $"an exchange at {client.Host} needs an access token")));

    private async Task<IssuerReply> TradeAsync(BearerSecret subject, LoginAsk ask)
    {
        var form = client.Forms.Exchange(subject, ask.Scopes, ask.Audiences);
        form.Add("requested_token_type", TokenTypeIdentifiers.RefreshToken);
        var posted = await client.PostTokenAsync(form);
        var reply = client.Read(posted, Purpose.Login);

        // RFC 8693 uses invalid_request for an unacceptable subject token.
        if (posted.Answer?.Verdict == TokenErrors.InvalidRequest)
        {
            return reply with { Fault = reply.Fault! with { Kind = FaultKind.GrantRejected } };
        }

        if (reply is not { RefreshToken: { } token, Fault.Kind: FaultKind.Unsupported })
        {
            return reply;
        }

        // No access token came with the refresh token. Refresh once, to learn the identity and the scopes.
        var first = new TokenAsk(ScopeSet.Empty, new AudienceSet(ask.Audiences.Take(1)));
        var used = await client.GetTokenAsync(client.Forms.Refresh(token, first), Purpose.Login, token);
        return used with
        {
            RefreshToken = used.RefreshToken ?? token,
            RefreshTokenExpiresAt = used.RefreshTokenExpiresAt ?? reply.RefreshTokenExpiresAt,
            Scopes = reply.Scopes ?? used.Scopes,
        };
    }
}
