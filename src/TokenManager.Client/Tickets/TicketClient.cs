using System.Net;
using System.Net.Security;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Grpc.Net.Client;
using TokenManager.V1;

namespace TokenManager.Client;

/// <summary>
/// Trades a ticket for tokens, from an execute node. The secret is sent only to a server that has the key which the ticket pins.
/// A failed call throws an RpcException: see <see cref="Refusals"/>.
/// </summary>
public sealed class TicketClient : IDisposable
{
    private static readonly TimeSpan ConnectTimeout = TimeSpan.FromSeconds(20);

    private readonly Ticket ticket;
    private readonly GrpcChannel channel;

    /// <summary>Connects at the first call, and again whenever it must. No proxy is used.</summary>
    public TicketClient(Ticket ticket)
        : this(ticket, null)
    {
    }

    /// <summary>Connects through a tunnel of this HTTP proxy, which sees neither the ticket nor a token.</summary>
    public TicketClient(Ticket ticket, IWebProxy? proxy)
    {
        this.ticket = ticket;
        channel = GrpcChannel.ForAddress($"https://{ticket.Address}", new GrpcChannelOptions
        {
            HttpHandler = new SocketsHttpHandler
            {
                UseProxy = proxy is not null,
                Proxy = proxy,
                UseCookies = false,
                AllowAutoRedirect = false,
                PooledConnectionIdleTimeout = TimeSpan.FromSeconds(15),
                KeepAlivePingPolicy = HttpKeepAlivePingPolicy.WithActiveRequests,
                KeepAlivePingDelay = TimeSpan.FromSeconds(20),
                ConnectTimeout = ConnectTimeout * 2,
                ConnectCallback = ConnectAsync,
                SslOptions = new SslClientAuthenticationOptions
                {
                    RemoteCertificateValidationCallback = (_, shown, _, _) => IsPinned(shown) ? true : throw WrongKey(),

                    // Only the pinned key is trusted, so no CA store is read and no certificate is downloaded.
                    CertificateChainPolicy = new X509ChainPolicy
                    {
                        TrustMode = X509ChainTrustMode.CustomRootTrust,
                        RevocationMode = X509RevocationMode.NoCheck,
                        DisableCertificateDownloads = true,
                    },
                },
            },
            DisposeHttpClient = true,
        });
    }

    /// <summary>The tokens of a phase, if the ticket's run is in it. The daemon waits a few seconds for it to begin.</summary>
    /// <param name="phase">Unspecified asks for no token, and only shows that the listener knows the ticket.</param>
    /// <param name="minLife">How long the tokens must still be valid.</param>
    public Task<GetRunTokenResponse> GetTokensAsync(
        Phase phase, TimeSpan minLife = default, CancellationToken cancellation = default) =>
        new TicketService.TicketServiceClient(channel).GetRunTokenAsync(
            new GetRunTokenRequest { Phase = phase, MinLife = minLife.ToDuration() },
            new Metadata { { "authorization", $"Bearer {ticket.Secret}" } },
            cancellationToken: cancellation).ResponseAsync;

    /// <summary>Closes the connection, and with it every call.</summary>
    public void Dispose() => channel.Dispose();

    private bool IsPinned(X509Certificate? certificate) => certificate is X509Certificate2 shown
        && SHA256.HashData(shown.PublicKey.ExportSubjectPublicKeyInfo()).AsSpan().SequenceEqual(ticket.Pin);

    private ConnectException WrongKey() => new(
        ConnectionFault.WrongKey,
        new Refusal
        {
            Reason = Reason.BadTicket,
            Message = $"the server at {ticket.Address} does not have the key that the ticket pins, so the ticket was not sent",
            Remedy = "ask the operator whether the daemon has a new store, or something intercepts TLS on the way",
        },
        null);

    private async ValueTask<Stream> ConnectAsync(SocketsHttpConnectionContext context, CancellationToken cancellation)
    {
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        using var patience = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        patience.CancelAfter(ConnectTimeout);
        try
        {
            await socket.ConnectAsync(context.DnsEndPoint, patience.Token).ConfigureAwait(false);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch (Exception e) when (e is SocketException or OperationCanceledException)
        {
            socket.Dispose();
            cancellation.ThrowIfCancellationRequested();
            var cause = e is SocketException ? e.Message : "no answer";
            throw new ConnectException(
                ConnectionFault.NotRunning,
                new Refusal
                {
                    Reason = Reason.DaemonUnavailable,
                    Message = $"cannot reach tokenmanagerd at {ticket.Address}: {cause}",
                    Remedy = "try again; if it lasts, ask the operator whether this node may connect to that port",
                },
                e);
        }
    }
}
