using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Microsoft.Extensions.Hosting;
using TokenManager.Core;
using TokenManager.Core.Persistence;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Messages;

namespace TokenManager.Daemon.Api;

internal sealed class HoldApi(Broker broker, IHostApplicationLifetime lifetime) : V1.HoldService.HoldServiceBase
{
    public override async Task WatchHolds(
        V1.WatchHoldsRequest request, IServerStreamWriter<V1.WatchHoldsResponse> responseStream, ServerCallContext context)
    {
        var call = Call.Of(context);
        Owner? owner = null;
        if (request is { AllOwners: true, Owner.Length: 0 })
        {
            call.RequireForOthers("watch all owners' holds");
        }
        else
        {
            owner = (await call.OwnerAsync(request.Owner)).Owner;
        }

        // Tells a caller who resumes with nothing to catch up on that the stream is open.
        await context.WriteResponseHeadersAsync([]);
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(
            context.CancellationToken, lifetime.ApplicationStopping);
        await foreach (var item in broker.Events.ReadAsync(FeedCursor.Parse(request.Cursor), owner, ended.Token))
        {
            var isOthers = item is FeedItem.Happened(var happened, _) && !call.Caller.Sees(happened.Owner, happened.Scheduler);
            if (!isOthers && ToWire(item) is { } message)
            {
                await call.StillAllowedAsync();
                await responseStream.WriteAsync(message, ended.Token);
            }
        }
    }

    private static V1.WatchHoldsResponse? ToWire(FeedItem item) => item switch
    {
        FeedItem.SnapshotBegin => new() { Kind = V1.HoldEventKind.SnapshotBegin },
        FeedItem.SnapshotEnd end => new() { Kind = V1.HoldEventKind.SnapshotEnd, Cursor = end.Cursor.ToString() },
        FeedItem.Happened({ IsNotice: false } happened, var cursor) => new()
        {
            Kind = happened.Kind switch
            {
                EventKind.Hold => V1.HoldEventKind.Hold,
                EventKind.Release => V1.HoldEventKind.Release,
                _ => V1.HoldEventKind.End,
            },
            Cursor = cursor?.ToString() ?? "",
            Owner = happened.Owner.Name,
            Scheduler = happened.Scheduler?.ToString() ?? "",
            JobIds = { Replies.Texts(happened.Jobs) },
            Hold = happened.Cause is { } cause
                ? new V1.Hold { Cause = cause.ToWire(), Since = happened.Time.ToTimestamp() }
                : null,
            Time = happened.Time.ToTimestamp(),
        },
        _ => null,
    };
}
