using TokenManager.Daemon.Configuration;

namespace TokenManager.Daemon.Callers;

/// <summary>The process at the other end of one connection, as the kernel named it.</summary>
internal sealed class Peer(uint uid, Quota quota, Refusal? refusal)
{
    private volatile Known? known;

    public uint Uid => uid;

    public Quota Quota => quota;

    /// <summary>Set if the connection was only let in to be told that it is one too many.</summary>
    public Refusal? Refusal => refusal;

    /// <summary>The caller, once a call on this connection has looked it up.</summary>
    public Caller? Caller => known?.Caller;

    /// <summary>Every scheduler that the caller may speak as, once a call has looked it up.</summary>
    public IReadOnlyList<Name> Schedulers => known?.Schedulers ?? [];

    /// <summary>The account is looked up once for each connection, and its privileges again after each reload.</summary>
    /// <param name="speaksAs">The scheduler that the call names, if any.</param>
    public async ValueTask<Result<Caller>> IdentifyAsync(LiveConfiguration live, string? speaksAs)
    {
        var (found, configuration, directory) = (known, live.Current, live.Directory);
        if (!ReferenceEquals(found?.Under, configuration))
        {
            var account = found is null ? await directory.OwnerOfAsync(uid) : found.Caller.Account;
            if (!account.Ok(out var owner, out var unknown)
                || !(await directory.LookUpAsync<Known>(() => LookUp(configuration, owner))).Ok(out found, out unknown))
            {
                return unknown;
            }

            known = found;
        }

        return speaksAs is null ? found.Caller
            : Array.Find(found.Schedulers, name => $"{name}" == speaksAs) is { } named ? found.Caller with { Scheduler = named }
            : new Refusal(
                Reason.NotAllowed,
                $"{found.Caller.Account} is no account of the scheduler {Printable.Line(speaksAs, 80)}",
                $"check the name, or ask the operator to add the account to [scheduler.{Printable.Line(speaksAs, 80)}]");
    }

    private static Known LookUp(DaemonConfiguration configuration, Owner owner)
    {
        // A client that was written for 1.0.0 names no scheduler, and goes on speaking as the one that it was.
        Name[] schedulers = [.. configuration.Schedulers.Where(s => s.Value.Contains(owner)).Select(s => s.Key)];
        var usual = schedulers is [var only] ? only : Array.Find(schedulers, name => name == Name.Default);
        return new Known(configuration, new Caller(owner, usual, configuration.Operators.Contains(owner)), schedulers);
    }

    private sealed record Known(DaemonConfiguration Under, Caller Caller, Name[] Schedulers);
}

/// <summary>How many connections and calls one uid has open.</summary>
internal sealed class Quota
{
    private int connections;
    private int calls;

    /// <summary>For its calls that read many jobs.</summary>
    public BulkReads Bulk { get; } = new();

    public int AddConnections(int change) => Interlocked.Add(ref connections, change);

    public int AddCalls(int change) => Interlocked.Add(ref calls, change);
}
