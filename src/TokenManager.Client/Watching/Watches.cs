using System.Runtime.CompilerServices;
using Grpc.Core;
using TokenManager.V1;

namespace TokenManager.Client;

/// <summary>
/// Streams that outlast a broken connection and a restart of the daemon. They wait for a daemon that is not running,
/// for as long as it takes. Any other refusal, such as an unknown job, is thrown as an RpcException.
/// </summary>
public static class Watches
{
    /// <summary>The job and its tokens, at once and at each change. The last message has <c>Ended</c> set.</summary>
    /// <param name="interrupted">Told once for each time that the daemon goes away.</param>
    public static async IAsyncEnumerable<WatchJobResponse> WatchJobAsync(
        this TokenManagerClient client,
        WatchJobRequest request,
        Action<Refusal>? interrupted = null,
        [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        var next = request.Clone();
        (int Run, Phase Phase)? carried = null;
        var updates = KeepOpenAsync(
            () => client.Jobs.WatchJob(next.Clone(), cancellationToken: cancellation), client.Time, interrupted, cancellation);
        await foreach (var update in updates.ConfigureAwait(false))
        {
            if (update.Job is { } job)
            {
                // Mark a reconnect as resumed if the job had this phase's tokens, or in an outage the daemon would hold it.
                carried = update.Complete || (carried is null && next.Resumed) ? (job.Run, job.Phase) : carried;
                next.Resumed = carried == (job.Run, job.Phase);
            }

            yield return update;
            if (update.Ended)
            {
                yield break;
            }
        }
    }

    /// <summary>
    /// Every hold and release after the request's cursor, with none missed. A snapshot may come at any time, and one that is
    /// cut short starts again with SNAPSHOT_BEGIN. To resume in a later process, save each cursor once you have acted on it.
    /// </summary>
    /// <param name="interrupted">Told once for each time that the daemon goes away.</param>
    public static async IAsyncEnumerable<WatchHoldsResponse> WatchHoldsAsync(
        this TokenManagerClient client,
        WatchHoldsRequest request,
        Action<Refusal>? interrupted = null,
        [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        var next = request.Clone();
        var events = KeepOpenAsync(
            () => client.Holds.WatchHolds(next.Clone(), cancellationToken: cancellation), client.Time, interrupted, cancellation);
        await foreach (var change in events.ConfigureAwait(false))
        {
            if (change.Cursor != "" || change.Kind == HoldEventKind.SnapshotBegin)
            {
                next.Cursor = change.Cursor;
            }

            yield return change;
        }
    }

    /// <summary>
    /// A token outside any job and each renewal of it, across restarts of the daemon, until the watch is stopped or replaced.
    /// </summary>
    /// <param name="interrupted">Told each time that the daemon is found to be away.</param>
    public static async IAsyncEnumerable<WatchTokenResponse> WatchTokenAsync(
        this TokenManagerClient client,
        WatchTokenRequest request,
        Action<Refusal>? interrupted = null,
        [EnumeratorCancellation] CancellationToken cancellation = default)
    {
        var same = request.Clone();
        same.BeganAt ??= Google.Protobuf.WellKnownTypes.Timestamp.FromDateTimeOffset(client.Time.GetUtcNow());
        var updates = KeepOpenAsync(
            () => client.Credentials.WatchToken(same, cancellationToken: cancellation), client.Time, interrupted, cancellation);
        await foreach (var update in updates.ConfigureAwait(false))
        {
            if (update.Ended)
            {
                yield break;
            }

            yield return update;
        }
    }

    private static async IAsyncEnumerable<T> KeepOpenAsync<T>(
        Func<AsyncServerStreamingCall<T>> open,
        TimeProvider time,
        Action<Refusal>? interrupted,
        [EnumeratorCancellation] CancellationToken cancellation)
    {
        var told = false;
        for (var backOff = new BackOff(time); ; await backOff.WaitAsync(cancellation).ConfigureAwait(false))
        {
            using var call = open();
            while (await MoveNextAsync(call.ResponseStream).ConfigureAwait(false))
            {
                told = false;
                backOff.Reset();
                yield return call.ResponseStream.Current;
            }
        }

        async Task<bool> MoveNextAsync(IAsyncStreamReader<T> stream)
        {
            try
            {
                return await stream.MoveNext(cancellation).ConfigureAwait(false);
            }
            catch (RpcException e)
                when (cancellation.IsCancellationRequested || e.GetRefusal().Reason == Reason.DaemonUnavailable)
            {
                cancellation.ThrowIfCancellationRequested();
                if (!told)
                {
                    told = true;
                    interrupted?.Invoke(e.GetRefusal());
                }

                return false;
            }
        }
    }
}
