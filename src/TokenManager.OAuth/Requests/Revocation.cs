using System.Net.Http.Headers;
using Duende.IdentityModel.Client;
using TokenManager.Core;
using TokenManager.SciTokens;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth;

/// <summary>Ends a login at its issuer.</summary>
internal sealed class Revocation(IssuerClient client)
{
    private const string Setting = "revocation_endpoint";

    public async Task<IssuerFault?> RevokeAsync(RefreshToken token)
    {
        if (client.Settings.RevokeWithAccessToken)
        {
            return await RevokeWithAccessTokenAsync(token);
        }

        Parameters form = [new("token", token.Reveal()), new("token_type_hint", TokenTypes.RefreshToken)];
        return Judge(await client.PostAsync(endpoints => endpoints.Revocation, Setting, form, CancellationToken.None));
    }

    // Dropbox revokes the login of whichever access token authorises the call.
    private async Task<IssuerFault?> RevokeWithAccessTokenAsync(RefreshToken token)
    {
        var reply =
            await client.GetTokenAsync(client.Forms.Refresh(token, new TokenAsk(ScopeSet.Empty, AudienceSet.Empty)), Purpose.Refresh, token);
        if (reply.Token is not { } access)
        {
            return reply.Fault!.Kind == FaultKind.GrantRejected ? null : reply.Fault;
        }

        return Judge(await client.SendAsync(endpoints => endpoints.Revocation, Setting, Build, CancellationToken.None));

        ProtocolRequest Build(Uri address, Metadata _) => new()
        {
            Method = HttpMethod.Post,
            RequestUri = address,
            Headers = { Authorization = new AuthenticationHeaderValue("Bearer", access.Value.Reveal()) },
        };
    }

    private IssuerFault? Judge(Posted posted) => posted.Answer switch
    {
        null => posted.Fault,
        { Verdict: TokenErrors.InvalidGrant or "invalid_token" } => null,

        // A proxy's page says nothing of the token, whatever its status.
        { IsSuccess: true, Error: null, IsPage: false } => null,
        var answer => Faults.From(answer, Purpose.Revocation, client.Settings),
    };
}
