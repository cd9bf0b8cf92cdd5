using Microsoft.Extensions.Logging;
using TokenManager.Core;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Metrics;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Reloading;

/// <summary>Applies the configuration file anew, wholly or not at all.</summary>
internal sealed class Reloader(
    LiveConfiguration configuration, Broker broker, OwnerLists owners, MetricsListener metrics, ILogger<Reloader> log)
{
    private readonly Lock gate = new();

    /// <param name="actor">Null for SIGHUP.</param>
    /// <returns>Each error has its remedy on a second line.</returns>
    public (IReadOnlyList<string> Errors, IReadOnlyList<string> Warnings) Reload(Caller? actor)
    {
        using var _ = gate.EnterScope();
        try
        {
            return ([], Apply(ConfigurationFile.Load(configuration.Path), actor));
        }
        catch (BadInputException e)
        {
            foreach (var (message, remedy) in e.Problems)
            {
                log.ReloadRefused(Printable.Line(remedy.Length > 0 ? $"{message}; {remedy}" : message));
            }

            broker.Audit(AuditAction.Reload, actor, $"refused: {Printable.Excerpt(e.Problems[0].Message)}");
            return ([.. e.Problems.Select(problem => problem.ToString())], []);
        }
    }

    private List<string> Apply(DaemonConfiguration next, Caller? actor)
    {
        var before = configuration.Current;
        List<string> warnings = [.. next.Warnings(), .. next.NeedsRestartFrom(before), .. Orphans(before, next)];
        configuration.Replace(next with { Socket = before.Socket, Store = before.Store, Tickets = before.Tickets });
        var wasLive = LiveLogins();
        broker.Reconfigure(next.Broker, configuration.Providers);
        owners.Apply();
        warnings.AddRange(Lapses(before, next, wasLive));
        metrics.ApplyAsync(next.Metrics).GetAwaiter().GetResult();

        broker.Audit(AuditAction.Reload, actor, "applied");
        warnings.ForEach(log.ConfigurationWarning);
        log.Reloaded(next.Providers.Count);
        return metrics.Problem is { } problem ? [.. warnings, problem] : warnings;
    }

    private Dictionary<Name, int> LiveLogins() => broker.Owners.SelectMany(owner => owner.Status.Credentials())
        .Where(view => !view.Lapsed).CountBy(view => view.Key.Provider).ToDictionary();

    // A typo in a client's id lapses every login, since a refresh token goes only to the issuer and client that made it.
    private IEnumerable<string> Lapses(DaemonConfiguration before, DaemonConfiguration next, Dictionary<Name, int> wasLive)
    {
        var live = LiveLogins();
        foreach (var (name, old) in before.Providers.Select(p => (p.Policy.Name, p.Policy.Client)))
        {
            if (next.Providers.FirstOrDefault(p => p.Policy.Name == name)?.Policy is { SignsItself: false, Client: var now }
                && now != old && wasLive.GetValueOrDefault(name) - live.GetValueOrDefault(name) is > 0 and var count)
            {
                string[] back =
                [
                    .. now.Issuer == old.Issuer ? [] : new[] { $"issuer = \"{Printable.Excerpt(old.Issuer)}\"" },
                    .. now.ClientId == old.ClientId ? [] : new[] { $"client_id = \"{Printable.Excerpt(old.ClientId)}\"" },
                ];
                yield return $"[providers.{name}] has another issuer or client, so its logins ({count}) have lapsed and their "
                    + $"jobs are held. Nothing is lost yet: to have them back, set {string.Join(" and ", back)}, and reload";
            }
        }
    }

    // Renaming a section is an easy slip, and it stops every job that uses the old name.
    private IEnumerable<string> Orphans(DaemonConfiguration before, DaemonConfiguration next) =>
        from name in before.Providers.Select(p => p.Policy.Name).Except(next.Providers.Select(p => p.Policy.Name))
        let count = broker.Owners.Sum(owner => owner.Status.Credentials().Count(view => view.Key.Provider == name))
        where count > 0
        select $"[providers.{name}] is gone, so jobs that need it will be held; its logins ({count}) are kept until it is back";
}
