using System.Diagnostics.CodeAnalysis;

namespace TokenManager.Daemon.Callers;

/// <summary>
/// Runs one account's lists and summaries, whose time grows with the jobs. They run one at a time, on a thread outside the
/// pool, so that however many there are, they take no thread from requests for tokens, and one core at most.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The semaphore never makes a handle.")]
internal sealed class BulkReads
{
    private readonly SemaphoreSlim turn = new(1);

    public async Task<T> RunAsync<T>(Func<T> read, CancellationToken cancellation)
    {
        await turn.WaitAsync(cancellation);
        try
        {
            const TaskCreationOptions ownThread =
                TaskCreationOptions.LongRunning | TaskCreationOptions.RunContinuationsAsynchronously;
            return await Task.Factory.StartNew(read, cancellation, ownThread, TaskScheduler.Default);
        }
        finally
        {
            turn.Release();
        }
    }
}
