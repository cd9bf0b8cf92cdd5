using System.Diagnostics.Metrics;
using Grpc.Core;
using Grpc.Core.Interceptors;

namespace TokenManager.Daemon.Metrics;

/// <summary>Counts gRPC calls by outcome, and open streams. Only methods that exist get here, so labels are bounded.</summary>
internal sealed class CallCounter : Interceptor, IDisposable
{
    private readonly Meter meter = new(BrokerSettings.MeterName);
    private readonly Counter<long> calls;
    private int streams;

    public CallCounter()
    {
        calls = meter.CreateCounter<long>("tokenmanager.calls", description: "gRPC calls that are not streams, by outcome");
        meter.CreateObservableGauge("tokenmanager.streams", () => streams, description: "Open gRPC streams");
    }

    public override Task<TResponse> UnaryServerHandler<TRequest, TResponse>(
        TRequest request, ServerCallContext context, UnaryServerMethod<TRequest, TResponse> continuation) =>
        calls.Enabled ? CountAsync(context.Method, continuation(request, context)) : continuation(request, context);

    public override async Task ServerStreamingServerHandler<TRequest, TResponse>(
        TRequest request,
        IServerStreamWriter<TResponse> responseStream,
        ServerCallContext context,
        ServerStreamingServerMethod<TRequest, TResponse> continuation)
    {
        Interlocked.Increment(ref streams);
        try
        {
            await continuation(request, responseStream, context);
        }
        finally
        {
            Interlocked.Decrement(ref streams);
        }
    }

    public void Dispose() => meter.Dispose();

    private async Task<T> CountAsync<T>(string method, Task<T> call)
    {
        var code = StatusCode.OK;
        try
        {
            return await call;
        }
        catch (Exception e)
        {
            code = e switch
            {
                RpcException refused => refused.StatusCode,
                OperationCanceledException => StatusCode.Cancelled,
                _ => StatusCode.Unknown,
            };
            throw;
        }
        finally
        {
            calls.Add(1, new("method", method[(method.LastIndexOf('/') + 1)..]), new("code", code.ToString()));
        }
    }
}
