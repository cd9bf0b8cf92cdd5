using System.Buffers.Text;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using TokenManager.Core;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Tickets;

/// <summary>
/// The TLS listener for execute nodes. It is a server of its own, in which no other service exists, so that no mistake in
/// routing can show one to the network.
/// </summary>
internal sealed class TicketListener(
    Broker broker,
    LiveConfiguration configuration,
    Descriptors descriptors,
    TicketCounter counter,
    TimeProvider time,
    ILogger<TicketListener> log) : IAsyncDisposable
{
    private const int MaxRequest = 4096;

    private WebApplication? app;
    private string? pin;

    /// <summary>The end of every ticket; null if there is no listener.</summary>
    public string? PinAndAddress => pin is null ? null : $"{pin}@{configuration.Current.Tickets!.Address}";

    public async Task StartAsync()
    {
        if (configuration.Current.Tickets is not { } settings)
        {
            return;
        }

        using var key = ECDsa.Create();
        key.ImportPkcs8PrivateKey(Convert.FromBase64String(broker.ListenerKey(GenerateKey).Reveal()), out _);
        app = Build(settings, Certify(key));
        try
        {
            await app.StartAsync();
        }
        catch (Exception e) when (e is IOException or SocketException)
        {
            throw new BadInputException(
                $"cannot listen for tickets on {settings.Listen}: {e.GetBaseException().Message}",
                "set listen in [tickets] to an address of this host, and a free port above 1023");
        }

        log.ServingTickets(settings.Listen);
        pin = Base64Url.EncodeToString(SHA256.HashData(key.ExportSubjectPublicKeyInfo()));
    }

    public async ValueTask DisposeAsync()
    {
        if (app is { } running)
        {
            app = null;
            using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(1), time);
            await running.StopAsync(patience.Token);
            await running.DisposeAsync();
        }
    }

    private static ListenerKey GenerateKey()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        return new ListenerKey(Convert.ToBase64String(key.ExportPkcs8PrivateKey()));
    }

    // Tickets pin the key, so the certificate's name and dates mean nothing, and no node's clock can matter.
    private static X509Certificate2 Certify(ECDsa key) =>
        new CertificateRequest("CN=Token Manager tickets", key, HashAlgorithmName.SHA256)
            .CreateSelfSigned(DateTimeOffset.UnixEpoch, new DateTimeOffset(9999, 1, 1, 0, 0, 0, TimeSpan.Zero));

    private WebApplication Build(TicketSettings settings, X509Certificate2 certificate)
    {
        var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions { ContentRootPath = "/" });
        var limiter = new TicketConnectionLimiter(configuration, descriptors, counter, time);
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.KeepAliveTimeout = TimeSpan.FromSeconds(30);
            kestrel.Limits.MaxRequestBodySize = MaxRequest;
            kestrel.Limits.MaxRequestHeadersTotalSize = MaxRequest;
            kestrel.Limits.Http2.MaxStreamsPerConnection = 8;
            kestrel.Limits.Http2.InitialConnectionWindowSize = kestrel.Limits.Http2.InitialStreamWindowSize = ushort.MaxValue;
            kestrel.Listen(settings.Listen, listen =>
            {
                listen.Protocols = HttpProtocols.Http2;
                listen.Use(next => connection => limiter.AdmitAsync(connection, next));
                listen.UseHttps(new HttpsConnectionAdapterOptions { ServerCertificate = certificate });
            });
        }).UseSockets(sockets => (sockets.Backlog, sockets.MaxReadBufferSize) = (ListeningSocket.Backlog, 64 * 1024));

        // The frameworks' logs stay off here: strangers must not be able to fill the journal.
        builder.Services.AddSingleton(broker).AddSingleton(time).AddSingleton(counter).AddSingleton<TicketApi>();
        builder.Services.AddSingleton<IHostLifetime, NoSignals>();
        builder.Services.AddRoutingCore().AddGrpc(grpc => grpc.CompressionProviders.Clear());
        var built = builder.Build();
        built.MapGrpcService<TicketApi>();
        return built;
    }
}
