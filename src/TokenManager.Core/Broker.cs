using System.Collections.Concurrent;
using Microsoft.Extensions.Logging;
using TokenManager.Core.Issuers;
using TokenManager.Core.Persistence;
using TokenManager.Core.State;

namespace TokenManager.Core;

/// <summary>The daemon without its transport: every owner's services, and the sweeps that a timer must call.</summary>
public sealed class Broker : IDisposable
{
    private readonly BrokerContext context;
    private readonly ConcurrentDictionary<Owner, OwnerServices> owners = [];
    private ListenerKey? listenerKey;
    private Task following = Task.CompletedTask;

    private Broker(IStore store, BrokerContext context, StoredState stored)
    {
        (Store, this.context) = (store, context);
        Events = new EventFeed(store, context.Commits, stored.Cursors);
        listenerKey = stored.ListenerKey;
        StartedAt = context.Clock.Now;
    }

    /// <summary>For reading. Changes go through an owner's services.</summary>
    public IStore Store { get; }

    public EventFeed Events { get; }

    public TicketIndex Tickets => context.Tickets;

    public DateTimeOffset StartedAt { get; }

    public Refusal? StoreProblem => context.Commits.Problem;

    public IEnumerable<ProviderStatus> Providers => context.Providers.Select(provider => provider.Status);

    /// <summary>By name, then by uid.</summary>
    public IEnumerable<OwnerServices> Owners =>
        owners.Values.OrderBy(a => a.Owner.Name, StringComparer.Ordinal).ThenBy(a => a.Owner.Uid);

    public static async Task<Broker> StartAsync(
        IStore store,
        BrokerSettings settings,
        IEnumerable<ProviderSetup> providers,
        TimeProvider time,
        ILogger log,
        CancellationToken cancellation)
    {
        var stored = await store.LoadAsync(cancellation);
        var context = new BrokerContext(store, new Clock(time), log);
        context.Apply(settings, providers);
        var broker = new Broker(store, context, stored);

        var credentials = stored.Credentials.ToLookup(credential => credential.Owner);
        var jobs = stored.Jobs.ToLookup(job => job.Owner);
        var tokens = stored.Tokens.ToLookup(token => token.Owner);
        var spread = Spans.Min(
            TimeSpan.FromMilliseconds(50) * stored.Jobs.Count(job => job.Phase != Phase.Queued), TimeSpan.FromMinutes(5));
        foreach (var owner in credentials.Select(group => group.Key).Union(jobs.Select(group => group.Key)))
        {
            using var _ = broker.For(owner).Context.Lock(out var state);
            OwnerLoader.Load(state, credentials[owner], jobs[owner], tokens[owner], spread);
        }

        broker.following = context.Shared is { } shared
            ? new SharedStoreListener(broker, context, shared).RunAsync()
            : Task.CompletedTask;
        return broker;
    }

    public OwnerServices For(Owner owner) =>
        owners.GetOrAdd(owner, static (owner, context) => new OwnerServices(owner, context), context);

    /// <summary>
    /// The key that tickets pin. A new one is durable before any ticket is: the commit queue keeps their order.
    /// </summary>
    public ListenerKey ListenerKey(Func<ListenerKey> generate)
    {
        if (listenerKey is null)
        {
            context.Commits.Write(new Change.SaveListenerKey(listenerKey = generate()));
        }

        return listenerKey;
    }

    /// <summary>Applies new settings to everything, in place.</summary>
    public void Reconfigure(BrokerSettings settings, IEnumerable<ProviderSetup> providers)
    {
        context.Apply(settings, providers);
        ForEachOwner(OwnerLoader.Reload);
    }

    /// <summary>Records an operator's action that concerns no single owner.</summary>
    public void Audit(AuditAction action, Caller? actor, string detail) =>
        context.Commits.Write(
            new Change.AppendAudit(new AuditRecord(context.Clock.Now, action, actor?.Account.Name, null, detail)));

    /// <summary>Completes with null once all changes so far are durable.</summary>
    public Task<Refusal?> SavedAsync() => context.Commits.SavedAsync();

    /// <summary>Starts the renewals that are due. Like the other sweeps, it waits for no issuer.</summary>
    public void RenewTokens()
    {
        if (context.Clock.NoticeJump() is { } by)
        {
            context.Log.ClockJumped(by.TotalSeconds);
            ForEachOwner(state => state.Tokens.SpreadOverdue(TimeSpan.FromSeconds(10)));
        }

        Sweep(owner => owner.RenewalSweep);
    }

    /// <summary>Starts the probes, keep-alives and retirements that are due.</summary>
    public void SweepCredentials() => Sweep(owner => owner.CredentialSweep);

    /// <summary>Holds the running jobs whose grace has run out, and ends abandoned ones.</summary>
    public void SweepJobs() => Sweep(owner => owner.JobSweep);

    /// <summary>Does nothing while the store is away: a rotated token would have to wait for the prunes that piled up.</summary>
    public void Prune()
    {
        if (StoreProblem is null)
        {
            context.Commits.Write(
                new Change.Prune(
                    context.Settings.KeepEvents, context.Settings.KeepAuditRecords, context.Clock.Now, Events.ReadByAll));
        }
    }

    /// <summary>Completes when no call to an issuer is under way or waiting.</summary>
    public Task IdleAsync() => context.Background.IdleAsync();

    /// <summary>Starts no more calls to issuers, and hears out those under way: their answers may hold rotated tokens.</summary>
    public Task StopAsync()
    {
        context.Background.Stop();
        return Task.WhenAll(IdleAsync(), following);
    }

    /// <summary>Saves what is left, after <see cref="StopAsync"/>. Nothing can be saved after this.</summary>
    /// <param name="patience">How long to go on trying a store that cannot be written.</param>
    public Unsaved Close(TimeSpan patience) => context.Commits.Close(patience);

    public void Dispose()
    {
        context.Background.Stop();
        following.Wait();
        context.Dispose();
    }

    // While the store is away, whatever a sweep started would fail at once and be due again, and the daemon would spin.
    private void Sweep(Func<OwnerServices, OwnerSweep> sweepOf)
    {
        foreach (var (_, owner) in StoreProblem is null ? owners : [])
        {
            sweepOf(owner).Start();
        }
    }

    private void ForEachOwner(Action<OwnerState> action)
    {
        foreach (var (_, owner) in owners)
        {
            using var _ = owner.Context.Lock(out var state);
            action(state);
        }
    }
}
