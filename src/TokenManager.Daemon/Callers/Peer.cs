using TokenManager.Core;

namespace TokenManager.Daemon;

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

    /// <summary>The account is looked up once for each connection, and its roles again after each reload.</summary>
    public async ValueTask<Result<Caller>> IdentifyAsync(DaemonConfiguration configuration, AccountDirectory directory)
    {
        var before = known;
        if (ReferenceEquals(before?.Under, configuration))
        {
            return before.Caller;
        }

        var account = before is null ? await directory.OwnerOfAsync(uid) : before.Caller.Account;
        var caller = !account.Ok(out var owner, out var unknown)
            ? unknown
            : await directory.LookUpAsync<Caller>(() =>
                new Caller(owner, configuration.Schedulers.Contains(owner), configuration.Operators.Contains(owner)));
        if (caller.Ok(out var found, out _))
        {
            known = new Known(configuration, found);
        }

        return caller;
    }

    private sealed record Known(DaemonConfiguration Under, Caller Caller);
}

/// <summary>How many connections and calls one uid has open.</summary>
internal sealed class Quota
{
    private int connections;
    private int calls;

    public int AddConnections(int change) => Interlocked.Add(ref connections, change);

    public int AddCalls(int change) => Interlocked.Add(ref calls, change);
}
