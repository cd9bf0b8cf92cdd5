using System.Diagnostics;
using TokenManager.Core.Issuers;
using TokenManager.OAuth;
using TokenManager.OAuth.Discovery;
using static TokenManager.Daemon.Messages.Findings;

namespace TokenManager.Daemon.Diagnosis;

/// <summary>Doctor's checks of one provider, made with nobody's token.</summary>
internal sealed class ProviderChecks(ProviderSetup provider)
{
    private static readonly TimeSpan NoticeableSkew = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan HarmfulSkew = TimeSpan.FromMinutes(1);

    private readonly ProviderPolicy policy = provider.Policy;

    private string Section => $"[providers.{policy.Name}]";

    public async Task<List<V1.Finding>> RunAsync(CancellationToken cancellation)
    {
        if (provider.Issuer is not OAuthIssuer issuer)
        {
            return [Ok(
                Named("key and policy"), $"both are loaded; whether {policy.Client.Issuer} serves the key is not checked")];
        }

        var check = await issuer.CheckAsync(cancellation);
        if (check.Discovery is { } unreachable)
        {
            var remedy = $"check issuer, ca_file and proxy in {Section}, and that the issuer is up";
            return [Failed(Named("discovery and TLS"), unreachable.Message, remedy)];
        }

        var offer = await issuer.GetOfferAsync(cancellation)
            ?? throw new UnreachableException("The check has just read discovery.");
        return
        [
            Ok(Named("discovery and TLS"), $"found the endpoints of {policy.Client.Issuer} in {offer.Source}"),
            Client(check, Shown(offer.Endpoints.Token)),
            Login(offer),
            .. Grants(offer),
            .. Clock(check.ClockSkew),
        ];
    }

    private static string Shown(Uri? address) => Printable.Excerpt($"{address?.AbsoluteUri}");

    private static string Word(LoginFlow flow) =>
        flow == LoginFlow.ClientCredentials ? "client_credentials" : $"{flow}".ToLowerInvariant();

    private string Named(string check) => $"{policy.Name}: {check}";

    private V1.Finding Client(IssuerCheck check, string endpoint) => check switch
    {
        { Client: { Kind: FaultKind.Outage } fault } => Failed(
            Named(
                "client"), $"at {endpoint}, {fault.Message}", $"check that the issuer is up, and ca_file and proxy in {Section}"),
        { Client: { } fault } => Failed(
            Named("client"),
            $"at {endpoint}, {fault.Message}",
            $"check client_id and the client's secret in {Section}, then run tokenctl reload"),
        _ => Ok(Named("client"), $"{endpoint} accepts the client {Printable.Excerpt(policy.Client.ClientId)}"),
    };

    private V1.Finding Login(IssuerOffer offer)
    {
        var flow = Word(policy.Flow);
        var other = new[] { LoginFlow.Device, LoginFlow.Code }
            .Where(
                candidate => candidate != policy.Flow && offer.HasEndpointFor(candidate) && offer.MayGrant(candidate)).ToList();
        var remedy = other switch
        {
            [LoginFlow.Code, ..] => $"set flow = \"code\" and the client's redirect_uri in {Section}, then run tokenctl reload",
            [LoginFlow.Device, ..] => $"set flow = \"device\" in {Section}, then run tokenctl reload",
            _ => $"name the endpoint in {Section}, or ask the issuer's operator to turn that flow on",
        };
        return offer.EndpointFor(policy.Flow) switch
        {
            null => Failed(Named("login"), $"no login can start: {offer.Source} names no endpoint for the {flow} flow", remedy),
            _ when !offer.MayGrant(policy.Flow) =>
                Warning(Named("login"), $"{offer.Source} lists no grant for the {flow} flow", remedy),
            var endpoint => Ok(Named("login"), $"the {flow} flow starts at {Shown(endpoint)}"),
        };
    }

    // Discovery's lists are often incomplete, so what they lack is only a warning.
    private IEnumerable<V1.Finding> Grants(IssuerOffer offer)
    {
        var remedy = $"run: tokenctl probe {policy.Name}";
        if (!offer.MayRefresh && policy.Flow != LoginFlow.ClientCredentials)
        {
            yield return Warning(
                Named("grants"), $"{offer.Source} does not list refresh tokens, which every login needs", remedy);
        }

        if (!offer.MayExchange && policy.TokenExchange)
        {
            yield return Warning(Named("grants"), $"token_exchange is set, but {offer.Source} does not list that grant", remedy);
        }
    }

    private V1.Finding[] Clock(TimeSpan? measured)
    {
        if (measured is not { } skew)
        {
            return [];
        }

        const string Remedy = "run: timedatectl timesync-status";
        var message =
            $"this host's clock is {Text.Span(skew.Duration())} {(skew > TimeSpan.Zero ? "behind" : "ahead of")} the issuer's";
        return
        [
            skew.Duration() < NoticeableSkew ? Ok(Named("clock"), "this host's clock agrees with the issuer's")
            : skew.Duration() < HarmfulSkew ? Warning(Named("clock"), message, Remedy)
            : Failed(Named("clock"), message, Remedy),
        ];
    }
}
