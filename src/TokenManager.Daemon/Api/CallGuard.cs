using Grpc.Core;
using Grpc.Core.Interceptors;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using TokenManager.Core;

namespace TokenManager.Daemon;

/// <summary>
/// Around every call: names the caller, counts the call against their limit, audits and reports a refusal, and logs a fault.
/// </summary>
internal sealed class CallGuard(
    Broker broker,
    AccountDirectory directory,
    LiveConfiguration configuration,
    IHostApplicationLifetime lifetime,
    ILogger<CallGuard> log) : Interceptor
{
    public static Refusal Stopping { get; } = new(Reason.DaemonUnavailable, "the daemon is stopping", "try again in a moment");

    public override Task<TResponse> UnaryServerHandler<TRequest, TResponse>(
        TRequest request, ServerCallContext context, UnaryServerMethod<TRequest, TResponse> continuation) =>
        GuardAsync(context, () => continuation(request, context));

    public override Task ServerStreamingServerHandler<TRequest, TResponse>(
        TRequest request,
        IServerStreamWriter<TResponse> responseStream,
        ServerCallContext context,
        ServerStreamingServerMethod<TRequest, TResponse> continuation) =>
        GuardStreamAsync(context, () => continuation(request, responseStream, context));

    public override Task DuplexStreamingServerHandler<TRequest, TResponse>(
        IAsyncStreamReader<TRequest> requestStream,
        IServerStreamWriter<TResponse> responseStream,
        ServerCallContext context,
        DuplexStreamingServerMethod<TRequest, TResponse> continuation) =>
        GuardStreamAsync(context, async () =>
        {
            try
            {
                await continuation(requestStream, responseStream, context);
            }
            catch (IOException)
            {
                // A read hears of a reset before the call is cancelled. No call that comes here touches a file.
                throw CallerLeft();
            }
        });

    private Task<bool> GuardStreamAsync(ServerCallContext context, Func<Task> handle) => GuardAsync(context, async () =>
    {
        try
        {
            await handle();
            return true;
        }
        catch (InvalidOperationException) when (context.GetHttpContext().RequestAborted.IsCancellationRequested)
        {
            throw CallerLeft();
        }
    });

    private async Task<T> GuardAsync<T>(ServerCallContext context, Func<Task<T>> handle)
    {
        var http = context.GetHttpContext();
        var peer = http.Features.GetRequiredFeature<Peer>();
        var limit = configuration.Current.MaxCalls;
        Call? call = null;
        try
        {
            (peer.Quota.AddCalls(+1) > limit ? TooMany(limit) : peer.Refusal).OrRefuse();
            var speaksAs = (string?)http.Request.Headers[Call.SchedulerHeader];
            var caller = (await peer.IdentifyAsync(configuration.Current, directory, speaksAs)).OrRefuse();
            http.Items[typeof(Call)] = call = new Call(peer, caller, broker, directory, configuration);
            return await handle();
        }
        catch (RefusedException e)
        {
            if (call is not null && e.Refusal.Reason is not (Reason.BadInput or Reason.NotFound))
            {
                (call.Concerned ?? call.Own)
                    .AuditRefusal(call.Caller, context.Method[(context.Method.LastIndexOf('/') + 1)..], e.Refusal, call.Job);
            }

            throw e.Refusal.ToException();
        }
        catch (StoreException e)
        {
            throw new Refusal(Reason.DaemonUnavailable, e.Message, $"try again later. For the operator: {e.Remedy}")
                .ToException();
        }
        catch (OperationCanceledException) when (lifetime.ApplicationStopping.IsCancellationRequested)
        {
            throw Stopping.ToException();
        }
        catch (Exception e) when (IsFault(e, context))
        {
            log.CallFailed(context.Method, e);
            throw;
        }
        finally
        {
            peer.Quota.AddCalls(-1);
        }
    }

    private static bool IsFault(Exception e, ServerCallContext context) => e switch
    {
        RpcException => false,
        OperationCanceledException or IOException => !context.CancellationToken.IsCancellationRequested,
        _ => true,
    };

    // The failed read or write is no fault of the daemon.
    private static RpcException CallerLeft() => new(Status.DefaultCancelled);

    private static Refusal TooMany(int limit) => new(
        Reason.LimitReached,
        $"an account may have at most {limit} calls and streams open at once",
        "end some, or ask the operator to raise limits.streams");
}
