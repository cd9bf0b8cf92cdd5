using System.Diagnostics.Metrics;
using TokenManager.Core;
using TokenManager.Core.Issuers;
using TokenManager.Daemon.Bridges;
using TokenManager.Daemon.Platform;
using TokenManager.Daemon.Sweeps;

namespace TokenManager.Daemon.Metrics;

/// <summary>
/// The metrics that are read off the daemon at a scrape. A label's value is a configured provider or scheduler, or a word
/// written here, and never an owner, a job or anything else that a caller chooses.
/// </summary>
internal sealed class DaemonMetrics : IDisposable
{
    // The instruments of one scrape share one snapshot.
    private static readonly TimeSpan CensusLife = TimeSpan.FromSeconds(1);

    private readonly Meter meter = new(BrokerSettings.MeterName);
    private readonly Broker broker;
    private readonly TimeProvider time;
    private (MetricsSnapshot MetricsSnapshot, long At)? last;

    public DaemonMetrics(Broker broker, Watchdog watchdog, BridgeMonitor bridges, TimeProvider time)
    {
        (this.broker, this.time) = (broker, time);
        Gauge("build.info", "Always 1; the label is the daemon's version", () => [new(1, Label("version", Product.Version))]);
        Gauge("start.time.seconds", "When the daemon started, in Unix time", () => broker.StartedAt.ToUnixTimeSeconds());
        Gauge("memory.bytes", "Resident memory", () => Environment.WorkingSet);
        Gauge("renewal.sweep.age.seconds", "Time since renewal last ran", () => watchdog.SinceSweep.TotalSeconds);
        Gauge("store.writable", "0 while the store cannot be written", () => broker.StoreProblem is null ? 1 : 0);
        AddJobs();
        AddProviders();
        AddBridges(bridges);
    }

    private MetricsSnapshot MetricsSnapshot => last is var (snapshot, at) && time.GetElapsedTime(at) < CensusLife
        ? snapshot
        : (last = (MetricsSnapshot.Of(broker), time.GetTimestamp())).Value.MetricsSnapshot;

    public void Dispose() => meter.Dispose();

    private static KeyValuePair<string, object?> Label(string name, string value) => new(name, value);

    private void AddJobs()
    {
        Gauge("jobs", "Jobs that are held, and the others by their phase", () =>
        [
            new(MetricsSnapshot.InPhase(Phase.Queued), Label("state", "queued")),
            new(MetricsSnapshot.InPhase(Phase.StageIn), Label("state", "stage-in")),
            new(MetricsSnapshot.InPhase(Phase.Execute), Label("state", "execute")),
            new(MetricsSnapshot.InPhase(Phase.StageOut), Label("state", "stage-out")),
            new(MetricsSnapshot.Held, Label("state", "held")),
        ]);
        Gauge("jobs.at.risk", "Running jobs for which a token cannot be had", () => MetricsSnapshot.AtRisk);
        Gauge("credentials", "Credentials; an expiring one is active, but its known end is near", ByProvider("state", p =>
        [
            ("active", MetricsSnapshot.Credentials[p.Name].Count(view => view is { Lapsed: false, Warning: null })),
            ("expiring", MetricsSnapshot.Credentials[p.Name].Count(view => view is { Lapsed: false, Warning: not null })),
            ("lapsed", MetricsSnapshot.Credentials[p.Name].Count(view => view.Lapsed)),
        ]));
    }

    private void AddBridges(BridgeMonitor bridges)
    {
        Gauge("bridge.up", "0 while the scheduler's bridge is down", Each(bridge => bridge.Problem is null ? 1 : 0));
        Gauge("bridge.logins.in.clear", "Logins that the bridge could not import", Each(bridge => bridge.LoginsInClear));

        Func<IEnumerable<Measurement<double>>> Each(Func<V1.BridgeStatus, double> read) =>
            () => bridges.All.Select(bridge => new Measurement<double>(read(bridge), Label("scheduler", bridge.Scheduler)));
    }

    private void AddProviders()
    {
        Gauge("provider.failing", "1 while calls to the provider fail for this cause", ByProvider("cause", p =>
        [
            ("outage", p.Problem is { Reason: not Reason.ClientRejected } ? 1 : 0),
            ("client_rejected", p.Problem is { Reason: Reason.ClientRejected } ? 1 : 0),
        ]));
        Gauge(
            "provider.lapsed.together",
            "Owners whose logins have lately lapsed in a row, if so many that the issuer is likely at fault",
            () => broker.Providers.Select(p => new Measurement<double>(p.LapsedTogether, Label("provider", $"{p.Name}"))));
        Gauge(
            "issuer.calls.pending",
            "Calls to the issuer that are under way, or wait for their turn",
            ByProvider("state", p => [("running", p.CallsRunning), ("waiting", p.CallsWaiting)]));
        meter.CreateObservableCounter(
            "tokenmanager.interrupted.refreshes",
            ByProvider("outcome", p => [("recovered", p.RotationsRecovered), ("lost", p.RotationsLost)]),
            description: "Refreshes whose answer never came, by whether the login survived");
    }

    private Func<IEnumerable<Measurement<double>>> ByProvider(string label, Func<ProviderStatus, (string, double)[]> read) =>
        () => broker.Providers.SelectMany(provider => read(provider).Select(reading =>
            new Measurement<double>(reading.Item2, Label("provider", provider.Name.ToString()), Label(label, reading.Item1))));

    private void Gauge(string name, string description, Func<double> read) => Gauge(name, description, () => [new(read())]);

    private void Gauge(string name, string description, Func<IEnumerable<Measurement<double>>> read) =>
        meter.CreateObservableGauge($"tokenmanager.{name}", read, description: description);
}
