using static Duende.IdentityModel.OidcConstants;
using OidcGrants = Duende.IdentityModel.OidcConstants.GrantTypes;

namespace TokenManager.OAuth.Discovery;

/// <summary>What an issuer says that it offers. This guides doctor and probe, and no request is refused because of it.</summary>
/// <param name="Document">Where its discovery document was found; null if the settings name the endpoints.</param>
/// <param name="GrantTypes">Empty if it does not say. So are the scopes.</param>
public sealed record IssuerOffer(
    Endpoints Endpoints, Uri? Document, IReadOnlyList<string> GrantTypes, IReadOnlyList<string> Scopes)
{
    /// <summary>Where the endpoints come from, for a message.</summary>
    public string Source => Document is null ? "the provider's section" : Printable.Excerpt(Document.AbsoluteUri);

    /// <summary>False only if it lists its grants, and shows no sign of refresh tokens. glewlwyd lists only the scope.</summary>
    public bool MayRefresh => MayGrant(OidcGrants.RefreshToken) || Scopes.Contains(StandardScopes.OfflineAccess);

    public bool MayExchange => MayGrant(OidcGrants.TokenExchange);

    public Uri? EndpointFor(LoginFlow flow) => flow switch
    {
        LoginFlow.Device => Endpoints.DeviceAuthorization,
        LoginFlow.Code => Endpoints.Authorization,
        _ => Endpoints.Token,
    };

    public bool HasEndpointFor(LoginFlow flow) => EndpointFor(flow) is not null;

    /// <summary>False if it lists its grants, and the one that this flow needs is not among them.</summary>
    public bool MayGrant(LoginFlow flow) => MayGrant(flow switch
    {
        LoginFlow.Device => OidcGrants.DeviceCode,
        LoginFlow.Code => OidcGrants.AuthorizationCode,
        LoginFlow.ClientCredentials => OidcGrants.ClientCredentials,
        LoginFlow.Exchange => OidcGrants.TokenExchange,
        _ => OidcGrants.RefreshToken,
    });

    private bool MayGrant(string type) => GrantTypes.Count == 0 || GrantTypes.Contains(type);
}
