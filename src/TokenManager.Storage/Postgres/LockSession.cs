using Npgsql;
using TokenManager.Core.Persistence;

namespace TokenManager.Storage.Postgres;

/// <summary>
/// The one connection on which a daemon holds all its advisory locks. It speaks every second. The server frees the locks at once
/// if the daemon dies, and after <see cref="PostgresServer.Silence"/> if it freezes or is cut off.
/// </summary>
internal sealed class LockSession(PostgresServer server, TimeProvider time) : IDisposable
{
    private static readonly TimeSpan Beat = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan FirstPause = TimeSpan.FromMilliseconds(2);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMilliseconds(50);

    // Short of the server's limit, so that a lock which looks held stays held while the request goes out.
    private static readonly TimeSpan Trusted = PostgresServer.Silence * 2 / 3;

    private readonly SemaphoreSlim gate = new(1);
    private readonly CancellationTokenSource closing = new();
    private readonly List<Claim> claims = [];
    private volatile NpgsqlConnection? connection;
    private StoreException? fault;
    private long spokeAt;
    private Task beating = Task.CompletedTask;

    public async Task OpenAsync()
    {
        await SpeakAsync(BeatAsync);
        beating = KeepBeatingAsync();
    }

    public async Task<LoginLock> TakeAsync(long key, CancellationToken cancellation)
    {
        Claim? claim = null;
        for (var failures = 0; ; failures++)
        {
            await SpeakAsync(async () =>
            {
                if (await AskAsync("SELECT pg_try_advisory_lock($1)", key))
                {
                    claims.Add(claim = new Claim(key) { TakenOn = connection });
                }
            });
            if (claim is { TakenOn: var first })
            {
                return new LoginLock(
                    () => first == connection && time.GetElapsedTime(Volatile.Read(ref spokeAt)) < Trusted,
                    () => ReleaseAsync(claim));
            }

            await Task.Delay(ExponentialBackoff.Delay(FirstPause, LongestPause, failures), time, cancellation);
        }
    }

    public void Dispose()
    {
        closing.Cancel();
        beating.Wait();
        connection?.Dispose();
        closing.Dispose();
    }

    private async Task ReleaseAsync(Claim claim) => await SpeakAsync(async () =>
    {
        if (claims.Remove(claim) && claim.TakenOn == connection)
        {
            await AskAsync("SELECT pg_advisory_unlock($1)", claim.Key);
        }

        // If that fails the connection is gone, and so is the lock.
    }).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private async Task KeepBeatingAsync()
    {
        while (!closing.IsCancellationRequested)
        {
            await Task.Delay(connection is null ? Beat / 4 : Beat, time, closing.Token)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            await SpeakAsync(BeatAsync).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    // After a new connection the locks are taken back: a refresh may still be at the issuer, and others must go on waiting.
    private async Task BeatAsync()
    {
        connection ??= await server.OpenSessionAsync(closing.Token);
        await AskAsync("SELECT $1 = 0", 0);
        foreach (var claim in claims.Where(claim => claim.TakenOn != connection))
        {
            claim.TakenOn = await AskAsync("SELECT pg_try_advisory_lock($1)", claim.Key) ? connection : null;
        }
    }

    private async Task SpeakAsync(Func<Task> speak)
    {
        await gate.WaitAsync();
        try
        {
            await speak();
        }
        catch (Exception e) when (server.Explain(e) is { } explained)
        {
            connection?.Dispose();
            (connection, fault) = (null, explained);
            server.DropIdleConnections();
            throw explained;
        }
        finally
        {
            gate.Release();
        }
    }

    // Only the beat connects, so that callers are refused at once while the server is away.
    private async Task<bool> AskAsync(string sql, long value)
    {
        var began = time.GetTimestamp();
        await using var command = new NpgsqlCommand(sql, connection ?? throw new StoreException(fault!.Message, fault.Remedy));
        command.Parameters.Add(new NpgsqlParameter<long> { TypedValue = value });
        var answer = await command.ExecuteScalarAsync() is true;
        Volatile.Write(ref spokeAt, began);
        return answer;
    }

    private sealed class Claim(long key)
    {
        public long Key => key;

        public NpgsqlConnection? TakenOn { get; set; }
    }
}
