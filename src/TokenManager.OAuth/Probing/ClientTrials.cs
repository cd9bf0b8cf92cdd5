using TokenManager.OAuth.Requests;

namespace TokenManager.OAuth.Probing;

/// <summary>Finds out whether an issuer accepts our client, and to whom it wants the client's assertions addressed.</summary>
/// <param name="section">The provider's section, for remedies.</param>
internal sealed class ClientTrials(IssuerSettings configured, string section, ProbeReport report, TimeProvider time)
{
    /// <returns>The settings with which the issuer accepts the client.</returns>
    public async Task<IssuerSettings> RunAsync(CancellationToken cancellation)
    {
        using var client = new IssuerClient(configured, time);
        var check = await new ClientCheck(client).RunAsync(cancellation);
        if (check.Discovery is { } unreachable)
        {
            report.Trial = "discovery";
            throw new ProbeFailedException(unreachable.Message, $"check issuer, ca_file and proxy in {section}");
        }

        report.Trial = "client";
        var endpoints = (await client.Metadata.GetAsync(cancellation)).Metadata!.Endpoints;
        if (configured.ClientKey is not null && await FindAudienceAsync(endpoints, cancellation) is { } audience)
        {
            if (audience != configured.AssertionAudience)
            {
                report.Settings.AssertionAudience = audience;
                report.Ok("the issuer takes the client's key only with another client_assertion_audience");
            }

            return configured with { AssertionAudience = audience };
        }

        return check.Client is not { } rejected
            ? configured
            : throw new ProbeFailedException(
                rejected.Message, $"check client_id and the client's secret in {section}, then run tokenctl reload");
    }

    /// <returns>
    /// The first audience that both endpoints accept, else the first that the token endpoint accepts, else null.
    /// </returns>
    private async Task<AssertionAudience?> FindAudienceAsync(Endpoints endpoints, CancellationToken cancellation)
    {
        // An assertion for the token endpoint must reach no other server, which could use it there as our client.
        var isOneServer = new[] { endpoints.Token, endpoints.Revocation, endpoints.Introspection }.OfType<Uri>()
            .DistinctBy(address => address.GetLeftPart(UriPartial.Authority)).Count() == 1;
        AssertionAudience[] guesses =
            isOneServer ? [AssertionAudience.Endpoint, AssertionAudience.TokenOrDeviceEndpoint] : [AssertionAudience.Endpoint];
        AssertionAudience? forTokens = null;
        foreach (var audience in guesses.Prepend(configured.AssertionAudience).Distinct())
        {
            using var client = new IssuerClient(configured with { AssertionAudience = audience }, time);
            if ((await new ClientCheck(client).RunAsync(cancellation)).Fault is not null)
            {
                continue;
            }

            var (answer, _) = await new Revocation(client).PostAsync(ClientCheck.DummyToken(), cancellation);
            if (answer is null or { IsSuccess: true })
            {
                return audience;
            }

            forTokens ??= audience;
        }

        return forTokens;
    }
}
