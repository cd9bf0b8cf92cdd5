using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Duende.IdentityModel;
using Duende.IdentityModel.Client;
using TokenManager.OAuth.Discovery;
using Methods = Duende.IdentityModel.OidcConstants.EndpointAuthenticationMethods;

namespace TokenManager.OAuth.Requests;

/// <summary>Adds our client's id, and its secret or signed assertion, to a request.</summary>
internal sealed class ClientAuthenticator(IssuerSettings settings, TimeProvider time)
{
    public ProtocolRequest Request(Uri address, Parameters form, Metadata metadata)
    {
        var method = MethodFor(address, metadata);
        var request = new ProtocolRequest
        {
            Method = HttpMethod.Post,
            RequestUri = address,
            Parameters = [.. form],
            ClientId = settings.ClientId,
            ClientSecret = method is ClientAuthentication.Basic or ClientAuthentication.Post
                ? settings.ClientSecret?.Reveal()
                : null,
            ClientCredentialStyle =
                method == ClientAuthentication.Basic ? ClientCredentialStyle.AuthorizationHeader : ClientCredentialStyle.PostBody,
        };
        if (method == ClientAuthentication.PrivateKeyJwt && settings.ClientKey is { } key)
        {
            var audience = settings.AssertionAudience switch
            {
                AssertionAudience.TokenOrDeviceEndpoint when address == metadata.Endpoints.DeviceAuthorization =>
                    address.OriginalString,
                AssertionAudience.TokenEndpoint or AssertionAudience.TokenOrDeviceEndpoint =>
                    metadata.Endpoints.Token!.OriginalString,
                AssertionAudience.Endpoint => address.OriginalString,
                _ => metadata.Issuer,
            };
            request.ClientAssertion.Type = OidcConstants.ClientAssertionTypes.JwtBearer;
            request.ClientAssertion.Value = Assertion(key, audience);
        }

        request.Prepare();
        return request;
    }

    /// <summary>Switches between Basic and form authentication if the issuer lists only the other method.</summary>
    private static ClientAuthentication Listed(ClientAuthentication preferred, IReadOnlyList<string> listed) =>
        (preferred, listed.Contains(Methods.BasicAuthentication), listed.Contains(Methods.PostBody)) switch
        {
            (ClientAuthentication.Basic, false, true) => ClientAuthentication.Post,
            (ClientAuthentication.Post, true, false) => ClientAuthentication.Basic,
            _ => preferred,
        };

    private ClientAuthentication MethodFor(Uri address, Metadata metadata)
    {
        var (endpoints, methods) = (metadata.Endpoints, metadata.Methods);
        var forTokens = settings switch
        {
            { ClientAuthentication: not ClientAuthentication.Automatic } => settings.ClientAuthentication,
            { ClientKey: not null } => ClientAuthentication.PrivateKeyJwt,
            { ClientSecret: not null } => Listed(ClientAuthentication.Basic, methods.Token),
            _ => ClientAuthentication.None,
        };

        // OA4MP lists its methods only for revocation, and checks an introspection in the same way.
        return address == endpoints.Token ? forTokens
            : address == endpoints.Revocation ? Listed(forTokens, methods.Revocation)
            : address == endpoints.Introspection
                ? Listed(forTokens, methods.Introspection is [] ? methods.Revocation : methods.Introspection)
            : forTokens;
    }

    private string Assertion(ClientKey key, string audience)
    {
        var now = time.GetUtcNow().ToUnixTimeSeconds();
        var claims = new JsonObject
        {
            [JwtClaimTypes.Issuer] = settings.ClientId,
            [JwtClaimTypes.Subject] = settings.ClientId,
            [JwtClaimTypes.Audience] = audience,
            [JwtClaimTypes.JwtId] = RandomNumberGenerator.GetHexString(32, lowercase: true),

            // A little early, for an issuer whose clock is behind ours and allows no leeway.
            [JwtClaimTypes.IssuedAt] = now - 5,
            [JwtClaimTypes.Expiration] = now + 120,
        };
        return key.Sign(claims, settings.ClientKeyId);
    }
}
