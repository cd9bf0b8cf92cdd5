using System.Collections.Concurrent;
using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Sqlite;

/// <summary>A few connections that only read. They are opened at the start, so a read needs no descriptor and no path.</summary>
internal sealed class Readers(string path) : IDisposable
{
    private const int Count = 4;

    private readonly ConcurrentStack<Database> idle = [];
    private readonly SemaphoreSlim turns = new(0);
    private int opened;

    public void Open()
    {
        while (opened < Count)
        {
            var database = Database.Open(path);
            idle.Push(database);
            opened++;
            turns.Release();
            database.Script("PRAGMA query_only = ON; PRAGMA schema_version");
        }
    }

    public async Task<T> RunAsync<T>(Func<Database, T> read, CancellationToken cancellation)
    {
        await turns.WaitAsync(cancellation);
        if (!idle.TryPop(out var database))
        {
            turns.Release();
            throw StoreFaults.Closed(path);
        }

        try
        {
            return await Task.Run(() => StoreFaults.Guard(path, () => read(database)), cancellation);
        }
        finally
        {
            idle.Push(database);
            turns.Release();
        }
    }

    /// <summary>Waits for the reads that are under way. Later reads fail.</summary>
    public void Dispose()
    {
        for (; opened > 0; opened--)
        {
            turns.Wait();
            if (idle.TryPop(out var database))
            {
                database.Dispose();
            }
        }

        turns.Release();
    }
}
