using TokenManager.Core;
using TokenManager.Core.Views;

namespace TokenManager.Daemon.Metrics;

/// <summary>All owners' jobs and credentials at one moment. Taking it costs as much as an operator's status does.</summary>
internal sealed record MetricsSnapshot(IReadOnlyList<OwnerSummary> Owners, ILookup<Name, CredentialView> Credentials)
{
    public static MetricsSnapshot Of(Broker broker) => new(
        [.. broker.Owners.Select(owner => owner.Status.Summary(new JobFilter())).OfType<OwnerSummary>()],
        broker.Owners.SelectMany(owner => owner.Status.Credentials()).ToLookup(view => view.Key.Provider));

    public int InPhase(Phase phase) => Owners.Sum(owner => owner.InPhase[phase]);

    public int Held => Owners.Sum(owner => owner.Held);

    public int AtRisk => Owners.SelectMany(owner => owner.AtRisk).Sum(group => group.Jobs);
}
