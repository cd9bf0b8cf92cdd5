using System.Net.Http.Headers;
using Duende.IdentityModel.Client;
using TokenManager.OAuth.Discovery;
using TokenManager.OAuth.Replies;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Requests;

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

        var fault = FaultOf(await PostAsync(token.Reveal(), CancellationToken.None));
        return fault ?? await CheckPublicClientAsync();
    }

    public Task<PostResult> PostAsync(string token, CancellationToken cancellation)
    {
        Parameters form = [new("token", token), new("token_type_hint", TokenTypes.RefreshToken)];
        return client.PostAsync(endpoints => endpoints.Revocation, Setting, form, cancellation);
    }

    // OA4MP answers 200 to a client that does not prove itself, and revokes nothing.
    private async Task<IssuerFault?> CheckPublicClientAsync() =>
        client.Settings.IsPublicClient
        && (await client.Metadata.GetAsync(CancellationToken.None)).Metadata?.Methods.Revocation is [_, ..] listed
        && !listed.Contains("none")
            ? Faults.Of(FaultKind.Unsupported, $"{client.Host} lists no revocation for public clients, and may have ignored it")
            : null;

    // Dropbox revokes the login of whichever access token authorises the call.
    private async Task<IssuerFault?> RevokeWithAccessTokenAsync(RefreshToken token)
    {
        var form = client.Forms.Refresh(token, new TokenAsk(ScopeSet.Empty, AudienceSet.Empty));
        var reply = await client.GetTokenAsync(form, Purpose.Refresh, token);
        if (reply.Token is not { } access)
        {
            return reply.Fault!.Kind == FaultKind.GrantRejected ? null : reply.Fault;
        }

        return FaultOf(await client.SendAsync(endpoints => endpoints.Revocation, Setting, Build, CancellationToken.None));

        ProtocolRequest Build(Uri address, Metadata _) => new()
        {
            Method = HttpMethod.Post,
            RequestUri = address,
            Headers = { Authorization = new AuthenticationHeaderValue("Bearer", access.Value.Reveal()) },
        };
    }

    private IssuerFault? FaultOf(PostResult posted) => posted.Answer switch
    {
        null => posted.Fault,
        { Verdict: TokenErrors.InvalidGrant or "invalid_token" } answer when !Faults.IsClientError(answer, client.Settings) =>
            null,

        // A web page may come from a proxy, so it does not confirm the revocation, even with status 200.
        { IsSuccess: true, Error: null, IsPage: false } => null,
        var answer => Faults.From(answer, Purpose.Revocation, client.Settings),
    };
}
