using System.Text;
using TokenManager.Daemon.Accounts;
using TokenManager.Daemon.Configuration.Providers;

namespace TokenManager.Daemon.Configuration;

/// <summary>
/// Reads the configuration file. Both methods throw <see cref="BadInputException"/> with every problem that they find.
/// </summary>
internal static class ConfigurationFile
{
    public const string DefaultPath = "/etc/token-manager/config.toml";

    // sockaddr_un has 108 bytes, one of them for the NUL.
    private const int LongestSocketPath = 107;

    private static readonly TimeSpan Second = TimeSpan.FromSeconds(1);

    public static DaemonConfiguration Load(string path)
    {
        var file = TomlFile.Load(path);
        var root = file.Root;
        var limits = root.GetSection("limits");
        List<string> providers = [.. root.GetNamedSections("providers").Select(section => section.Name)];
        var configuration = new DaemonConfiguration
        {
            Socket = Socket(root),
            Store = Store(root, null),
            Schedulers = Schedulers(root),
            Operators = Accounts(root, "operators", ["root"]),
            Broker = Broker(root, limits),
            MaxConnections = limits?.GetInt("connections", min: 1) ?? 25_000,
            MaxCalls = limits?.GetInt("streams", min: 1) ?? 50_000,
            Tickets = TicketSettings.Read(root.GetSection("tickets")),
            Metrics = MetricsSettings.Read(root.GetSection("metrics")),
            Commands = Commands(root.GetSection("commands")),
            Providers = [.. root.GetNamedSections("providers").Select(ProviderSection.Read).OfType<ProviderConfiguration>()],
            DefaultProvider = root.Get("default_provider", text => ProviderNamed(text, providers))
                ?? (providers is [var only] && Name.Parse(only).Ok(out var name, out _) ? name : null),
            Storage = StorageSettings.ReadAll(root, providers),
        };
        file.ThrowIfProblems();
        return configuration;
    }

    /// <summary>
    /// Only where the store and its key are. Recovery must not wait for a client secret, or for a provider to be mended.
    /// </summary>
    /// <param name="masterKeyFile">Stands in for the setting, which may name a credential that only systemd can supply.</param>
    public static StoreLocation LoadStore(string path, string? masterKeyFile)
    {
        var file = TomlFile.Load(path);
        var location = Store(file.Root, masterKeyFile);
        file.Root.IgnoreUnreadKeys();
        file.ThrowIfProblems();
        return location;
    }

    public static Name ProviderNamed(string text, IReadOnlyList<string> providers) =>
        providers.Contains(text) && Name.Parse(text).Ok(out var name, out _)
            ? name
            : throw new BadInputException(
                $"there is no section [providers.{Printable.Line(text, 60)}]",
                providers.Count > 0 ? $"use one of: {Printable.Excerpt(Text.List(providers))}" : "add that section");

    private static string Socket(TomlSection root)
    {
        var socket = root.GetPath("socket") ?? "/run/token-manager/api.sock";
        if (Encoding.UTF8.GetByteCount(socket) > LongestSocketPath)
        {
            root.AddProblem(
                "socket",
                $"the socket's path is longer than the {LongestSocketPath} bytes that Linux allows",
                "choose a shorter one");
        }

        return socket;
    }

    private static StoreLocation Store(TomlSection root, string? masterKeyFile)
    {
        var stateDir = root.Require("state_dir", "\"/var/lib/token-manager\"") ? root.GetPath("state_dir") : null;
        var key = masterKeyFile is not null ? Path.GetFullPath(masterKeyFile)
            : root.Require("master_key_file", "\"/etc/token-manager/master.key\"") ? root.GetPath("master_key_file")
            : null;
        if (stateDir is not null
            && key?.StartsWith(Path.TrimEndingDirectorySeparator(stateDir) + '/', StringComparison.Ordinal) == true)
        {
            root.AddProblem(
                "master_key_file",
                "the master key is inside state_dir, so a copy of that folder would open every token",
                "keep it elsewhere, such as in /etc/token-manager");
        }

        return new StoreLocation(stateDir ?? "", key ?? "", PostgresSection.Read(root.GetSection("postgres")));
    }

    private static Dictionary<Name, AccountList> Schedulers(TomlSection root)
    {
        var schedulers = new Dictionary<Name, AccountList> { [Name.Default] = Accounts(root, "schedulers", []) };
        foreach (var section in root.GetNamedSections("scheduler"))
        {
            section.Require("accounts", "[\"slurm\"]");
            var accounts = Accounts(section, "accounts", []);
            if (Name.Parse(section.Name, "scheduler name").Ok(out var name, out var refusal))
            {
                schedulers[name] = new AccountList([.. schedulers.GetValueOrDefault(name)?.Entries ?? [], .. accounts.Entries]);
            }
            else
            {
                section.AddProblem(null, refusal.Message, refusal.Remedy);
            }
        }

        return schedulers;
    }

    private static AccountList Accounts(TomlSection root, string key, IReadOnlyList<string> otherwise)
    {
        var entries = root.GetStrings(key) ?? otherwise;
        if (entries.Any(entry => entry is "" or "@" || entry.Contains(',') || entry.Any(char.IsControl)))
        {
            root.AddProblem(
                key,
                $"an entry of {key} is not the name of one account or group",
                $"write them as in {key} = [\"root\", \"@admins\"]");
        }

        return new AccountList(entries);
    }

    private static BrokerSettings Broker(TomlSection root, TomlSection? limits)
    {
        var usual = new BrokerSettings();
        return new BrokerSettings
        {
            HoldGrace = "auto".Equals(root.GetString("hold_grace")?.Trim(), StringComparison.OrdinalIgnoreCase)
                ? null
                : root.GetDuration("hold_grace"),
            AbandonRunningAfter = root.GetDuration("abandon_running_after", min: Second) ?? usual.AbandonRunningAfter,
            AbandonQueuedAfter = root.GetDuration("abandon_queued_after", min: Second) ?? usual.AbandonQueuedAfter,
            MaxCredentials = limits?.GetInt("credentials", min: 1) ?? usual.MaxCredentials,
            MaxJobs = limits?.GetInt("jobs", min: 1) ?? usual.MaxJobs,
            MaxPendingLogins = limits?.GetInt("pending_logins", min: 1, max: 10_000) ?? usual.MaxPendingLogins,
            MaxTokens = limits?.GetInt("tokens", min: 1) ?? usual.MaxTokens,
            KeepAuditRecords = limits?.GetInt("audit_records", min: 1) ?? usual.KeepAuditRecords,
            KeepEvents = limits?.GetInt("events", min: 1) ?? usual.KeepEvents,
        };
    }

    private static CommandSettings Commands(TomlSection? section) => new(
        Command(section, "on_hold"),
        Command(section, "on_release"),
        Command(section, "notify"),
        section?.GetDuration("timeout", min: TimeSpan.FromMilliseconds(100), max: TimeSpan.FromHours(1))
            ?? TimeSpan.FromMinutes(1));

    private static IReadOnlyList<string> Command(TomlSection? section, string key)
    {
        var words = section?.GetStrings(key) ?? [];
        if (words is [var program, ..]
            && !(
                Path.IsPathRooted(program) && File.Exists(program)
                    && File.GetUnixFileMode(program).HasFlag(UnixFileMode.UserExecute)))
        {
            section!.AddProblem(
                key,
                $"{key} does not start with the full path of a program that exists and is executable",
                $"no shell is involved: write the program and each argument apart, as in {key} = "
                    + "[\"/usr/local/bin/tell\", \"--all\"]");
        }

        return words;
    }
}
