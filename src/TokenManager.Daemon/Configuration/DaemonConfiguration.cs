using TokenManager.Daemon.Accounts;
using TokenManager.Daemon.Configuration.Providers;

namespace TokenManager.Daemon.Configuration;

/// <summary>The configuration file, checked.</summary>
internal sealed record DaemonConfiguration
{
    public required string Socket { get; init; }

    public required StoreLocation Store { get; init; }

    /// <summary>The accounts of each scheduler. The one named default is always there.</summary>
    public required IReadOnlyDictionary<Name, AccountList> Schedulers { get; init; }

    public required AccountList Operators { get; init; }

    public required BrokerSettings Broker { get; init; }

    /// <summary>For each account.</summary>
    public required int MaxConnections { get; init; }

    /// <summary>Calls and streams open at once, for each account.</summary>
    public required int MaxCalls { get; init; }

    /// <summary>Null if there is no ticket listener.</summary>
    public required TicketSettings? Tickets { get; init; }

    /// <summary>Null if there are to be none.</summary>
    public required MetricsSettings? Metrics { get; init; }

    public required CommandSettings Commands { get; init; }

    public required IReadOnlyList<ProviderConfiguration> Providers { get; init; }

    /// <summary>Null if there are several providers, and the file names none of them.</summary>
    public required Name? DefaultProvider { get; init; }

    public required IReadOnlyList<StorageSettings> Storage { get; init; }

    /// <summary>A warning for each difference that a reload cannot apply.</summary>
    public IEnumerable<string> NeedsRestartFrom(DaemonConfiguration running) => new (string Key, bool Differs)[]
    {
        ("socket", Socket != running.Socket),
        ("state_dir", Store.StateDir != running.Store.StateDir),
        ("master_key_file", Store.MasterKeyFile != running.Store.MasterKeyFile),
        ("[postgres]", Store.Postgres != running.Store.Postgres),
        ("[tickets]", Tickets != running.Tickets),
    }.Where(setting => setting.Differs).Select(setting => $"the change to {setting.Key} takes effect only with a restart");

    /// <summary>What is allowed, but probably not meant.</summary>
    public IEnumerable<string> Warnings() =>
        Schedulers.SelectMany(scheduler => scheduler.Value.Unknown().Select(entry =>
                (Key: scheduler.Key == Name.Default ? "schedulers" : $"[scheduler.{scheduler.Key}]", Entry: entry)))
            .Concat(Operators.Unknown().Select(entry => (Key: "operators", Entry: entry)))
            .Select(unknown => $"{unknown.Key} names {Printable.Line(unknown.Entry, 80)}, which this host does not know")
            .Concat(
                Providers.Count == 0 ? ["no provider is configured, so nobody can log in; add a [providers.NAME] section"] : []);
}

/// <summary>The operator's commands, each a program and its arguments; empty if there is none.</summary>
internal sealed record CommandSettings(
    IReadOnlyList<string> OnHold, IReadOnlyList<string> OnRelease, IReadOnlyList<string> Notify, TimeSpan Timeout);
