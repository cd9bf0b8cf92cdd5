using System.Net.Sockets;
using Google.Protobuf.Reflection;
using Grpc.Core;
using Grpc.Net.Client;

namespace TokenManager.ProcessTests;

/// <summary>Every RPC in the protos, and a way to call one with bytes.</summary>
public static class Contract
{
    private static readonly Marshaller<byte[]> Bytes = new(bytes => bytes, bytes => bytes);

    public static IReadOnlyList<MethodDescriptor> Methods { get; } =
    [
        .. typeof(JobService).Assembly.GetTypes()
            .Select(type => type.GetProperty("Descriptor", typeof(ServiceDescriptor))?.GetValue(null))
            .OfType<ServiceDescriptor>()
            .SelectMany(service => service.Methods),
    ];

    /// <summary>A channel that sends messages of any size, and takes no more of a stream than HTTP/2 obliges it to.</summary>
    public static GrpcChannel UnlimitedChannel(string path) => GrpcChannel.ForAddress("http://localhost", new GrpcChannelOptions
    {
        HttpHandler = new SocketsHttpHandler
        {
            UseProxy = false,
            ConnectCallback = async (_, cancellation) =>
            {
                var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
                await socket.ConnectAsync(new UnixDomainSocketEndPoint(path), cancellation);
                return new NetworkStream(socket, ownsSocket: true);
            },
        },
        DisposeHttpClient = true,
    });

    /// <returns>The reply, or the first message of a stream.</returns>
    public static async Task<byte[]> CallAsync(
        GrpcChannel channel, MethodDescriptor rpc, byte[] request, Metadata? headers = null)
    {
        var method = new Method<byte[], byte[]>(MethodType.ServerStreaming, rpc.Service.FullName, rpc.Name, Bytes, Bytes);
        using var call = channel.CreateCallInvoker().AsyncServerStreamingCall(method, null, new CallOptions(headers), request);
        return await call.ResponseStream.MoveNext() ? call.ResponseStream.Current : [];
    }
}
