using System.Security.Cryptography;
using TokenManager.Core;
using TokenManager.SciTokens;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth;

/// <summary>Tries our client with a refresh token that nobody issued. Issuers judge the client before the token.</summary>
internal sealed class ClientCheck(IssuerClient client)
{
    public async Task<IssuerCheck> RunAsync(CancellationToken cancellation)
    {
        var found = await client.Metadata.FetchAsync().WaitAsync(cancellation);
        if (found.Fault is not null)
        {
            return new IssuerCheck(found.Fault, null, found.ClockSkew);
        }

        var dummy = new RefreshToken(RandomNumberGenerator.GetHexString(48, lowercase: true));
        var posted = await client.PostTokenAsync(client.Forms.Refresh(dummy, new TokenAsk(ScopeSet.Empty, AudienceSet.Empty)), cancellation);
        if (posted.Answer is not { } answer)
        {
            return new IssuerCheck(posted.Fault, null, found.ClockSkew);
        }

        var skew = answer.ClockSkew ?? found.ClockSkew;
        var fault = Faults.From(answer, Purpose.Refresh, client.Settings) with { OutcomeUnknown = false };
        if (answer.Status == 0)
        {
            var address = Text.Printable(found.Metadata!.Endpoints.Token!.AbsoluteUri, 160);
            return new IssuerCheck(Faults.Of(fault.Kind, $"at {address}, {fault.Message}"), null, skew);
        }

        if (answer is { Status: 400, Error: null, IsPage: false })
        {
            var (second, _) =
                await client.PostAsync(e => e.Revocation, "revocation_endpoint", [new("token", dummy.Reveal())], cancellation);
            return new IssuerCheck(null, second is { Status: 401 } ? fault with { Kind = FaultKind.ClientRejected } : null, skew);
        }

        var accepted = fault.Kind == FaultKind.GrantRejected || answer.Verdict switch
        {
            "invalid_token" => true,
            TokenErrors.InvalidRequest => answer.Status != 401,

            // A robot's client need not be allowed to refresh, and to be told so it must have been recognised.
            TokenErrors.UnauthorizedClient or TokenErrors.UnsupportedGrantType =>
                client.Settings.AllowClientCredentials && answer.Status != 401,
            _ => false,
        };
        return new IssuerCheck(null, accepted ? null : fault, skew);
    }
}
