using Grpc.Core;
using Grpc.Core.Interceptors;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using TokenManager.Core;
using TokenManager.Core.Persistence;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Callers;

/// <summary>
/// Runs around every call. It identifies the caller, checks their permission and their limit on calls, audits and
/// reports a refusal, and logs a fault.
/// </summary>
internal sealed class AuthInterceptor(
    Broker broker, LiveConfiguration configuration, IHostApplicationLifetime lifetime, ILogger<AuthInterceptor> log) : Interceptor
{
    public override Task<TResponse> UnaryServerHandler<TRequest, TResponse>(
        TRequest request, ServerCallContext context, UnaryServerMethod<TRequest, TResponse> continuation) =>
        GuardAsync(context, () => continuation(request, context));

    public override Task<TResponse> ClientStreamingServerHandler<TRequest, TResponse>(
        IAsyncStreamReader<TRequest> requestStream,
        ServerCallContext context,
        ClientStreamingServerMethod<TRequest, TResponse> continuation) =>
        GuardAsync(context, () => continuation(requestStream, context));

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
                // A reset stream fails the read before the call is cancelled. No duplex call touches a file, so it is that.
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
            var caller = (await peer.IdentifyAsync(configuration, speaksAs)).OrRefuse();
            http.Items[typeof(Call)] = call = new Call(peer, caller, RpcPermissions.For(context.Method), broker, configuration);
            call.RequirePermissionToCall();
            return await handle();
        }
        catch (RefusedException e)
        {
            if (call is not null && e.Refusal.Reason is not (Reason.BadInput or Reason.NotFound))
            {
                (call.Concerned ?? call.Own)
                    .AuditRefusal(call.Caller, context.Method[(context.Method.LastIndexOf('/') + 1)..], e.Refusal, call.Job);
            }

            throw e.Refusal.ToException(e.DerivedNeeds);
        }
        catch (StoreException e)
        {
            throw new Refusal(Reason.DaemonUnavailable, e.Message, $"try again later. For the operator: {e.Remedy}")
                .ToException();
        }
        catch (OperationCanceledException) when (lifetime.ApplicationStopping.IsCancellationRequested)
        {
            throw RefusalStatus.Stopping.ToException();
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
