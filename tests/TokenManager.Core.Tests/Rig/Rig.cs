using Microsoft.Extensions.Logging;
using TokenManager.Core.Issuers;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.OAuth;
using TokenManager.OAuth.Settings;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Maintenance;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Core.Tests;

/// <summary>The core on simulated time, with the real store and the real OAuth client, and an issuer on loopback.</summary>
public class Rig : IAsyncLifetime
{
    public const string Read = "storage.read:/frames", Calibration = "storage.read:/cal", Write = "storage.create:/out";
    public const string Everything = $"{Read} {Calibration} {Write}";

    private readonly string folder = Directory.CreateTempSubdirectory("tm-").FullName;
    private readonly List<OAuthIssuer> clients = [];
    private readonly ErrorLog log = new();
    private SqliteStore? sqlite;

    public static Name Ligo { get; } = Name.Parse("ligo").Value;

    public static CredentialKey Key { get; } = new(Ligo, Name.Default);

    public SimulatedTime Time { get; } = new();

    public FakeIssuer Issuer { get; private set; } = null!;

    public BreakableStore Store { get; private set; } = null!;

    public Broker Broker { get; private set; } = null!;

    public ProviderPolicy Policy { get; private set; } = null!;

    public BrokerSettings Settings { get; private set; } = new();

    public User Alice => new(this, new Owner("alice", 1001));

    public User Bob => new(this, new Owner("bob", 1002));

    public static TimeSpan Minutes(double minutes) => TimeSpan.FromMinutes(minutes);

    public static Need NeedOf(string scopes, string? audience = null) =>
        Need.Of(Key, ScopeRequest.Parse(scopes).Value, AudienceSet.Parse(audience ?? "").Value);

    /// <summary>By default: read the frames, then the calibration, then write.</summary>
    public static Declaration Declare(
        string? stageIn = Read, string? execute = Calibration, string? stageOut = Write, Isolation isolation = default) =>
        new(isolation, new[] { (Phase.StageIn, stageIn), (Phase.Execute, execute), (Phase.StageOut, stageOut) }
            .Where(phase => phase.Item2 is not null)
            .Select(phase => new DeclaredNeed(phase.Item1, Ligo, NeedOf(phase.Item2!))));

    public virtual async Task InitializeAsync()
    {
        Issuer = await FakeIssuer.StartAsync(new IssuerOptions { Time = Time.True });
        Policy = new ProviderPolicy { Name = Ligo, Client = new OAuthClient(Issuer.Address, Issuer.Rules.ClientId) };
        StoreSetup.Initialize(Path.Combine(folder, "state"), Path.Combine(folder, "key"));
        await StartAsync();
    }

    public async Task DisposeAsync()
    {
        await Issuer.DisposeAsync();
        await KillAsync();
        clients.ForEach(client => client.Dispose());
        Directory.Delete(folder, recursive: true);
        Assert.Empty(log.Exceptions);
    }

    /// <summary>As a reload does.</summary>
    public void Configure(
        Func<ProviderPolicy, ProviderPolicy>? policy = null, BrokerSettings? settings = null, params ProviderSetup[] others)
    {
        Policy = policy is null ? Policy : policy(Policy) with { Fingerprint = $"{Guid.NewGuid()}" };
        Settings = settings ?? Settings;
        Broker.Reconfigure(Settings, [Connect(Policy), .. others]);
    }

    public ProviderSetup Connect(ProviderPolicy policy)
    {
        var settings = new IssuerSettings
        {
            Issuer = policy.Client.Issuer,
            ClientId = policy.Client.ClientId,
            ClientSecret = new Password(new IssuerRules().ClientSecret!),
            AllowClientCredentials = true,
        };
        clients.Add(new OAuthIssuer(settings, Time));
        return new ProviderSetup(policy, clients[^1]);
    }

    /// <summary>Loses all that is not durable, as kill -9 does, and starts again after a while.</summary>
    public async Task KillAndRestartAsync(TimeSpan downFor = default)
    {
        await KillAsync();
        Time.True.Advance(downFor);
        await StartAsync();
    }

    /// <summary>Lets time pass in steps, with the daemon's sweeps and all the work that they start after each.</summary>
    public async Task PassAsync(TimeSpan span, TimeSpan? step = null)
    {
        // A call still on its way would time out at the first step, and might lose a rotated token.
        await SettleAsync();
        for (var left = span; left > TimeSpan.Zero; left -= step ?? Minutes(1))
        {
            Time.True.Advance(Spans.Min(left, step ?? Minutes(1)));
            await SweepAsync();
        }
    }

    public async Task SweepAsync()
    {
        Broker.RenewTokens();
        Broker.SweepCredentials();
        await SettleAsync();
        Broker.SweepJobs();
        await SettleAsync();
    }

    public async Task SettleAsync()
    {
        await Broker.IdleAsync().WaitAsync(Eventually.Deadline);
        await Broker.SavedAsync();
    }

    public async Task<List<Event>> EventsAsync(params EventKind[] kinds)
    {
        await Broker.SavedAsync();
        var page = await Store.ReadEventsAsync(0, null, int.MaxValue, default);
        return [.. page.Events.Select(e => e.Item).Where(e => kinds.Length == 0 || kinds.Contains(e.Kind))];
    }

    /// <summary>The refreshes that the issuer sees while something is done.</summary>
    public async Task<List<IssuerRequest>> RefreshesDuringAsync(Func<Task> action)
    {
        await SettleAsync();
        var before = Issuer.Refreshes.Count;
        await action();
        await SettleAsync();
        return [.. Issuer.Refreshes.Skip(before)];
    }

    /// <summary>For a test that expects some. Any that are left fail it.</summary>
    public List<Exception> TakeLoggedExceptions()
    {
        List<Exception> logged = [.. log.Exceptions];
        log.Exceptions.Clear();
        return logged;
    }

    private async Task StartAsync()
    {
        sqlite = SqliteStore.Open(Path.Combine(folder, "state"), MasterKey.Load(Path.Combine(folder, "key")));
        Store = new BreakableStore(sqlite);
        Broker = await Broker.StartAsync(Store, Settings, [Connect(Policy)], Time, log, default);
    }

    private async Task KillAsync()
    {
        Store.IsFull = true;
        await Broker.StopAsync().WaitAsync(Eventually.Deadline);
        Broker.Dispose();
        sqlite!.Dispose();
    }

    private sealed class ErrorLog : ILogger
    {
        public System.Collections.Concurrent.ConcurrentQueue<Exception> Exceptions { get; } = [];

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel, EventId eventId, TState state, Exception? exception, Func<TState, Exception?, string> formatter)
        {
            if (exception is not null)
            {
                Exceptions.Enqueue(exception);
            }
        }
    }
}
