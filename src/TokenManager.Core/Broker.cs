using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;

namespace TokenManager.Core;

/// <summary>The daemon without its transport: every owner's account, and the sweeps that a timer must call.</summary>
public sealed class Broker : IDisposable
{
    public const string MeterName = "TokenManager";

    private readonly Site site;
    private readonly ConcurrentDictionary<Owner, Account> accounts = [];
    private ListenerKey? listenerKey;
    private Task following = Task.CompletedTask;

    private Broker(IStore store, Site site, StoredState stored)
    {
        (Store, this.site) = (store, site);
        Events = new EventFeed(store, site.Journal, stored.Cursors);
        listenerKey = stored.ListenerKey;
        StartedAt = site.Clock.Now;
    }

    /// <summary>For reading. Changes go through an account.</summary>
    public IStore Store { get; }

    public EventFeed Events { get; }

    public TicketOffice Tickets => site.Tickets;

    public DateTimeOffset StartedAt { get; }

    public Refusal? StoreProblem => site.Journal.Problem;

    public IEnumerable<ProviderStatus> Providers => site.Providers.Select(provider => provider.Status);

    /// <summary>By name, then by uid.</summary>
    public IEnumerable<Account> Accounts =>
        accounts.Values.OrderBy(a => a.Owner.Name, StringComparer.Ordinal).ThenBy(a => a.Owner.Uid);

    public static async Task<Broker> StartAsync(
        IStore store,
        BrokerSettings settings,
        IEnumerable<ProviderSetup> providers,
        TimeProvider time,
        ILogger log,
        CancellationToken cancellation)
    {
        var stored = await store.LoadAsync(cancellation);
        var site = new Site(store, new Clock(time), log);
        site.Apply(settings, providers);
        var broker = new Broker(store, site, stored);

        var credentials = stored.Credentials.ToLookup(credential => credential.Owner);
        var jobs = stored.Jobs.ToLookup(job => job.Owner);
        var tokens = stored.Tokens.ToLookup(token => token.Owner);
        var spread = Spans.Min(
            TimeSpan.FromMilliseconds(50) * stored.Jobs.Count(job => job.Phase != Phase.Queued), TimeSpan.FromMinutes(5));
        foreach (var owner in credentials.Select(group => group.Key).Union(jobs.Select(group => group.Key)))
        {
            broker.For(owner).Restore(credentials[owner], jobs[owner], tokens[owner], spread);
        }

        broker.following = site.Shared is { } shared ? new Follower(broker, site, shared).RunAsync() : Task.CompletedTask;
        return broker;
    }

    public Account For(Owner owner) => accounts.GetOrAdd(owner, static (owner, site) => new Account(owner, site), site);

    /// <summary>The key that tickets pin. A new one is durable before any ticket is: the journal keeps their order.</summary>
    public ListenerKey ListenerKey(Func<ListenerKey> generate)
    {
        if (listenerKey is null)
        {
            site.Journal.Write(new Change.SaveListenerKey(listenerKey = generate()));
        }

        return listenerKey;
    }

    /// <summary>Applies new settings to everything, in place.</summary>
    public void Reconfigure(BrokerSettings settings, IEnumerable<ProviderSetup> providers)
    {
        site.Apply(settings, providers);
        Each(account => account.SettingsChanged());
    }

    /// <summary>Records an operator's action that concerns no single owner.</summary>
    public void Audit(AuditAction action, Caller? actor, string detail) =>
        site.Journal.Write(new Change.AppendAudit(new AuditRecord(site.Clock.Now, action, actor?.Account.Name, null, detail)));

    /// <summary>Completes with null once all changes so far are durable.</summary>
    public Task<Refusal?> SavedAsync() => site.Journal.SavedAsync();

    /// <summary>Starts the renewals that are due. Like the other sweeps, it waits for no issuer.</summary>
    public void RenewTokens()
    {
        if (site.Clock.NoticeJump() is { } by)
        {
            site.Log.ClockJumped(by.TotalSeconds);
            Each(account => account.ClockJumped());
        }

        WhileStoreWorks(Sweep.Renewal);
    }

    /// <summary>Starts the probes, keep-alives and retirements that are due.</summary>
    public void TendCredentials() => WhileStoreWorks(Sweep.Credentials);

    /// <summary>Holds the running jobs whose grace has run out, and ends abandoned ones.</summary>
    public void TendJobs() => WhileStoreWorks(Sweep.Jobs);

    /// <summary>Does nothing while the store is away: a rotated token would have to wait for the prunes that piled up.</summary>
    public void Prune()
    {
        if (StoreProblem is null)
        {
            site.Journal.Write(
                new Change.Prune(site.Settings.KeepEvents, site.Settings.KeepAuditRecords, site.Clock.Now, Events.ReadByAll));
        }
    }

    /// <summary>Completes when no call to an issuer is under way or waiting.</summary>
    public Task IdleAsync() => site.Background.IdleAsync();

    /// <summary>Starts no more calls to issuers, and hears out those under way: their answers may hold rotated tokens.</summary>
    public Task StopAsync()
    {
        site.Background.Stop();
        return Task.WhenAll(IdleAsync(), following);
    }

    /// <summary>Saves what is left, after <see cref="StopAsync"/>. Nothing can be saved after this.</summary>
    /// <param name="patience">How long to go on trying a store that cannot be written.</param>
    public Unsaved Close(TimeSpan patience) => site.Journal.Close(patience);

    public void Dispose()
    {
        site.Background.Stop();
        following.Wait();
        site.Dispose();
    }

    // Nothing that a sweep starts could be saved, so each would fail at once and be due again at the next.
    private void WhileStoreWorks(Sweep sweep)
    {
        if (StoreProblem is null)
        {
            Each(account => account.Run(sweep));
        }
    }

    private void Each(Action<Account> action)
    {
        foreach (var (_, account) in accounts)
        {
            action(account);
        }
    }
}
