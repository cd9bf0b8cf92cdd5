using System.Security.Cryptography;
using TokenManager.OAuth.Replies;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Requests;

/// <summary>Tests our client's credentials by refreshing a random token. Issuers check the client before the token.</summary>
internal sealed class ClientCheck(IssuerClient client)
{
    public static string DummyToken() => RandomNumberGenerator.GetHexString(48, lowercase: true);

    public async Task<IssuerCheck> RunAsync(CancellationToken cancellation)
    {
        var found = await client.Metadata.FetchAsync().WaitAsync(cancellation);
        if (found.Fault is not null)
        {
            return new IssuerCheck(found.Fault, null, found.ClockSkew);
        }

        var form = client.Forms.Refresh(new RefreshToken(DummyToken()), new TokenAsk(ScopeSet.Empty, AudienceSet.Empty));
        var posted = await client.PostTokenAsync(form, cancellation);
        if (posted.Answer is not { } answer)
        {
            return new IssuerCheck(posted.Fault, null, found.ClockSkew);
        }

        var skew = answer.ClockSkew ?? found.ClockSkew;
        var fault = Faults.From(answer, Purpose.Refresh, client.Settings) with { OutcomeUnknown = false };
        if (answer.Status == 0)
        {
            var address = Printable.Line(found.Metadata!.Endpoints.Token!.AbsoluteUri, 160);
            return new IssuerCheck(Faults.Of(fault.Kind, $"at {address}, {fault.Message}"), null, skew);
        }

        var rejected = (fault.Kind, answer) switch
        {
            // A client-credentials client may be forbidden to refresh. This error shows that it was authenticated.
            (_, { Verdict: TokenErrors.UnauthorizedClient or TokenErrors.UnsupportedGrantType, Status: not 401 })
                when client.Settings.AllowClientCredentials => null,
            (FaultKind.ClientRejected, _) => fault,
            (FaultKind.GrantRejected, { Error: not null }) or (_, { Verdict: "invalid_token" }) => null,

            // No user is named, so this can only be about the client.
            (FaultKind.Refused, { Status: 401 }) => fault with { Kind = FaultKind.ClientRejected },
            (_, { Verdict: TokenErrors.InvalidRequest }) => null,
            (_, { Verdict: AuthorizeErrors.ServerError or AuthorizeErrors.TemporarilyUnavailable }) =>
                fault with { Kind = FaultKind.Outage },

            // These do not say whether the token or the client was refused.
            (FaultKind.GrantRejected, _) or (FaultKind.Refused, { Error: not null } or { Status: 400, IsPage: false }) =>
                await TryOtherEndpointAsync(cancellation),
            (FaultKind.Refused, _) => fault with { Kind = FaultKind.Outage },
            _ => fault,
        };
        return new IssuerCheck(null, rejected, skew);
    }

    /// <summary>
    /// Revokes, or else introspects, a token that nobody issued. Both endpoints take an unknown token without complaint.
    /// </summary>
    /// <returns>Null unless the answer rejects our client.</returns>
    public async Task<IssuerFault?> TryOtherEndpointAsync(CancellationToken cancellation)
    {
        var (metadata, _, _) = await client.Metadata.GetAsync(cancellation);
        var posted = metadata?.Endpoints.Revocation is null || client.Settings.RevokeWithAccessToken
            ? await new Introspector(client).PostAsync(DummyToken(), cancellation)
            : await new Revocation(client).PostAsync(DummyToken(), cancellation);

        // Many issuers keep these endpoints from public clients, however good they are.
        return posted.Answer is { } answer && !client.Settings.IsPublicClient
            && Faults.From(answer, Purpose.Revocation, client.Settings) is { Kind: FaultKind.ClientRejected } fault
                ? fault with { Message = $"in a check of the client, {Printable.Line(fault.Message, 360)}" }
                : null;
    }
}
