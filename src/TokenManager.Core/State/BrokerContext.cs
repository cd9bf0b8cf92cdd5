using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;
using TokenManager.Core.Issuers;
using TokenManager.Core.Persistence;

namespace TokenManager.Core.State;

/// <summary>What all owners share: the settings, the providers, the clock and the commit queue.</summary>
internal sealed class BrokerContext(IStore store, Clock clock, ILogger log) : IDisposable
{
    private readonly Meter meter = new(BrokerSettings.MeterName);
    private volatile Dictionary<Name, Provider> providers = [];

    public Clock Clock { get; } = clock;

    public TicketIndex Tickets { get; } = new(clock);

    public CommitQueue Commits { get; } = new(store, log);

    /// <summary>Null where the credentials are this daemon's alone.</summary>
    public ISharedStore? Shared { get; } = store as ISharedStore;

    public Background Background { get; } = new(log);

    public ILogger Log => log;

    public BrokerSettings Settings { get; private set; } = new();

    public IEnumerable<Provider> Providers => providers.Values.OrderBy(p => p.Policy.Name.ToString(), StringComparer.Ordinal);

    public Result<Provider> Provider(Name name) => providers.TryGetValue(name, out var provider)
        ? provider
        : new Refusal(
            Reason.UnknownProvider,
            $"the daemon has no provider named {name}",
            providers.Count > 0
                ? $"use one of: {Text.List(Providers.Select(p => p.Policy.Name))}; or ask the operator to add it"
                : "ask the operator to add a [providers.NAME] section to the configuration");

    public ProviderPolicy? PolicyOf(Name provider) => providers.GetValueOrDefault(provider)?.Policy;

    public void Apply(BrokerSettings settings, IEnumerable<ProviderSetup> setups)
    {
        var durations = meter.CreateHistogram<double>(
            "tokenmanager.issuer.call.duration", "s", "Calls to issuers, by their outcome");
        var next = new Dictionary<Name, Provider>();
        foreach (var setup in setups)
        {
            next[setup.Policy.Name] = providers.GetValueOrDefault(setup.Policy.Name)
                ?? new Provider(setup, Clock, log, durations);
            next[setup.Policy.Name].Replace(setup);
        }

        (Settings, providers) = (settings, next);
    }

    public void Dispose()
    {
        Commits.Dispose();
        Background.Dispose();
        meter.Dispose();
    }
}
