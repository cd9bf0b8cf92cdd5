using TokenManager.OAuth.Http;
using TokenManager.OAuth.Replies;
using Names = Duende.IdentityModel.OidcConstants.Discovery;

namespace TokenManager.OAuth.Discovery;

/// <summary>
/// Reads an issuer's discovery document, by OpenID Connect or RFC 8414, unless the settings make that needless.
/// </summary>
internal sealed class MetadataSource(IssuerSettings settings, Transport transport, TimeProvider time)
{
    private const int MaxRedirects = 3;

    public async Task<Discovered> ReadAsync()
    {
        if (Addresses.Problem(settings.Issuer, settings.Issuer) is { } problem)
        {
            return new Discovered(null, Faults.Of(FaultKind.ClientRejected, $"the provider's issuer cannot be used: {problem}"));
        }

        if (settings.Endpoints.Token is not null)
        {
            return new Discovered(new Metadata(settings.Issuer, settings.Endpoints), null);
        }

        // Discovery gets half of the timeout, so that the refresh after it still has time to be answered.
        using var deadline = new CancellationTokenSource(settings.Timeout / 2, time);
        Discovered? failure = null;
        foreach (var address in Candidates(new Uri(settings.Issuer)))
        {
            var answer = await GetAsync(address, deadline.Token);
            var found = Read(answer, address);
            if (found.Metadata is not null)
            {
                return found;
            }

            // Report an invalid document in preference to a missing one, since it says more about the cause.
            failure = failure is null || (found.Fault!.Kind, failure.Fault!.Kind) is (not FaultKind.Outage, FaultKind.Outage)
                ? found
                : failure;
            if (answer.Status is 0 or 429 or > 500)
            {
                break;
            }
        }

        return failure!;
    }

    private static IEnumerable<Uri> Candidates(Uri issuer)
    {
        var (origin, path) = (issuer.GetLeftPart(UriPartial.Authority), issuer.AbsolutePath.TrimEnd('/'));
        string[] places =
        [
            $"{path}/.well-known/openid-configuration",
            $"/.well-known/oauth-authorization-server{path}",
            $"/.well-known/openid-configuration{path}",
            $"{path}/.well-known/oauth-authorization-server",
        ];
        return places.Distinct().Select(place => new Uri(origin + place));
    }

    // These requests carry no secret, so they may follow a redirect to any address that an endpoint could have.
    private async Task<HttpResult> GetAsync(Uri address, CancellationToken deadline)
    {
        for (var redirects = 0; ; redirects++)
        {
            using var request = new HttpRequestMessage(HttpMethod.Get, address);
            var answer = await transport.SendAsync(request, [], deadline);
            if (redirects == MaxRedirects || Usable(answer.Redirect?.AbsoluteUri) is not { } next)
            {
                return answer;
            }

            address = next;
        }
    }

    public Discovered Read(HttpResult answer, Uri address)
    {
        var fields = answer.Fields;
        if (!answer.IsReadable || fields.Text(Names.Issuer) is not { } issuer)
        {
            var fault = Faults.Of(
                FaultKind.Outage, $"discovery failed at {Printable.Line(address.AbsoluteUri, 160)}: {Faults.Describe(answer)}");
            return new Discovered(null, fault with { RetryAfter = answer.RetryAfter }, answer.ClockSkew);
        }

        if (!Addresses.SameIssuer(issuer, settings.Issuer))
        {
            return Wrong($"calls itself '{Printable.Line(issuer, 120)}', not '{settings.Issuer}'; correct the provider's issuer");
        }

        if (Usable(fields.Text(Names.TokenEndpoint)) is not { } token)
        {
            return Wrong("names no https token endpoint in its discovery document; set the provider's token_endpoint");
        }

        var endpoints = new Endpoints
        {
            Token = token,
            Authorization = settings.Endpoints.Authorization ?? Usable(fields.Text(Names.AuthorizationEndpoint)),
            DeviceAuthorization =
                settings.Endpoints.DeviceAuthorization ?? Usable(fields.Text(Names.DeviceAuthorizationEndpoint)),
            Revocation = settings.Endpoints.Revocation ?? Usable(fields.Text(Names.RevocationEndpoint)),
            Introspection = settings.Endpoints.Introspection ?? Usable(fields.Text(Names.IntrospectionEndpoint)),
        };
        var methods = new AuthenticationMethods(
            fields.Texts(Names.TokenEndpointAuthenticationMethodsSupported) ?? [],
            fields.Texts("revocation_endpoint_auth_methods_supported") ?? [],
            fields.Texts("introspection_endpoint_auth_methods_supported") ?? []);
        var namesItself = fields.IsTrue(Names.AuthorizationResponseIssParameterSupported);
        var offer = new IssuerOffer(
            endpoints, address, fields.Texts(Names.GrantTypesSupported) ?? [], fields.Texts(Names.ScopesSupported) ?? []);
        var metadata = new Metadata(issuer, endpoints, namesItself) { Offer = offer, Methods = methods };
        return new Discovered(metadata, null, answer.ClockSkew);

        Discovered Wrong(string what) =>
            new(null, Faults.Of(
                FaultKind.ClientRejected, $"{Printable.Line(address.AbsoluteUri, 120)} {what}"), answer.ClockSkew);
    }

    private Uri? Usable(string? address) =>
        address is not null && Addresses.Problem(address, settings.Issuer) is null ? new Uri(address) : null;
}
