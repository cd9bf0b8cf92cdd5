using System.Net.Security;
using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.HttpOverrides;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.AspNetCore.Server.Kestrel.Https;
using Microsoft.AspNetCore.Server.Kestrel.Transport.Sockets;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Hosting.Systemd;
using TokenManager.TokenServer.Accounts;
using TokenManager.TokenServer.Grants;
using TokenManager.TokenServer.Keys;
using TokenManager.TokenServer.Pages;
using TokenManager.TokenServer.Protocol;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Hosting;

/// <summary>Puts the parts together and serves until it is told to stop.</summary>
internal static class Server
{
    private const int MaxRequestBytes = 64 * 1024;
    private const string Timestamp = "yyyy-MM-ddTHH:mm:ssZ ";

    public static async Task RunAsync(ServerSettings settings)
    {
        // Bound first, because with port 0 the issuer's name depends on it.
        using var socket = Bind(settings);
        var address = settings.Issuer ?? new($"{(settings.Certificate is null ? "http" : "https")}://{socket.LocalEndPoint}");
        var issuer = address.GetLeftPart(UriPartial.Authority);
        var time = TimeProvider.System;
        var policy = settings.PolicyFile is null ? null : new Reloadable<Policy>(settings.PolicyFile, SettingsFile.LoadPolicy);
        var workflow = settings.GrantsFile is null
            ? null
            : new Reloadable<WorkflowGrants>(settings.GrantsFile, WorkflowGrants.Load);
        var ring = new SigningKeyRing(settings, MasterKey.Load(settings.MasterKeyFile), time);
        byte[] grantKey;
        await using (var store = await ServerStore.OpenAsync(settings.StateDir))
        {
            grantKey = await ring.UnlockAsync(store);
        }

        // The empty builder reads no appsettings.json and no ASPNETCORE_ variables: the one file is the whole configuration.
        var builder = WebApplication.CreateEmptyBuilder(new() { ContentRootPath = settings.StateDir });
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => Listen(kestrel, settings))
            .UseSockets(sockets => sockets.CreateBoundListenSocket = _ => socket);
        AddLogging(builder.Logging);
        var services = builder.Services.AddRouting()
            .AddSingleton(settings).AddSingleton(time).AddSingleton(ring).AddSingleton<Throttles>()
            .AddScoped(_ => new ServerStore(settings.StateDir)).AddScoped<Users>().AddScoped<GrantStore>()
            .AddScoped<DeviceLogins>()
            .AddScoped(scope => new AccessTokens(issuer, ring, scope.GetRequiredService<ServerStore>(), time))
            .AddHostedService<Pruner>()
            .AddOAuth(settings, issuer, grantKey);
        _ = policy is null
            ? services.AddSingleton(workflow!)
            : services.AddSingleton(policy).AddPages(settings, address, grantKey);

        await using var app = builder.Build();
        UseProxies(app, settings);
        app.Use((http, next) => AdmitAsync(http, next, address));
        if (policy is not null)
        {
            app.UsePages();
            app.MapPages(settings);
        }

        app.UseAuthentication();
        app.MapGet(OAuthSetup.KeysPath, async (ServerStore store, HttpResponse response) =>
        {
            var keys = await ring.PublishAsync(store);
            response.GetTypedHeaders().CacheControl = new() { MaxAge = settings.Keys.CacheLife };
            return Results.Text(keys, "application/json");
        });

        var log = app.Services.GetRequiredService<ILoggerFactory>().CreateLogger(typeof(Server));
        using var reloading = policy?.ReloadOnHangup(log) ?? workflow!.ReloadOnHangup(log);
        await Clients.RegisterAsync(app.Services, settings);

        // Not AddSystemd, which looks for systemd in /proc, where the unit's ProtectProc= hides it.
        app.Lifetime.ApplicationStarted.Register(() => new SystemdNotifier().Notify(ServiceState.Ready));
        await app.StartAsync();
        Console.WriteLine(issuer);
        await app.WaitForShutdownAsync();
    }

    private static void UseProxies(WebApplication app, ServerSettings settings)
    {
        if (settings.Proxies.Count > 0)
        {
            var options = new ForwardedHeadersOptions { ForwardedHeaders = ForwardedHeaders.XForwardedFor };
            options.KnownIPNetworks.Clear();
            options.KnownProxies.Clear();
            settings.Proxies.ToList().ForEach(options.KnownProxies.Add);
            app.UseForwardedHeaders(options);
        }
    }

    private static Socket Bind(ServerSettings settings)
    {
        try
        {
            return SocketTransportOptions.CreateDefaultBoundListenSocket(settings.Listen);
        }
        catch (SocketException e)
        {
            throw new BadInputException($"cannot listen on {settings.Listen}: {e.Message}", "free it, or change listen");
        }
    }

    private static void Listen(KestrelServerOptions kestrel, ServerSettings settings)
    {
        kestrel.AddServerHeader = false;
        kestrel.Limits.MaxRequestBodySize = MaxRequestBytes;
        kestrel.Listen(settings.Listen, endpoint =>
        {
            if (settings.Certificate is { } certificate)
            {
                endpoint.UseHttps(new TlsHandshakeCallbackOptions
                {
                    OnConnection = _ => new(new SslServerAuthenticationOptions { ServerCertificateContext = certificate }),
                });
            }
        });
    }

    // Below Warning, OpenIddict and ASP.NET Core write out requests, with their codes.
    private static void AddLogging(ILoggingBuilder logging) => logging
        .SetMinimumLevel(LogLevel.Warning)
        .AddFilter(nameof(TokenManager), LogLevel.Information)
        .AddFilter("Microsoft.AspNetCore.DataProtection", LogLevel.Error)
        .AddFilter("Microsoft.AspNetCore.Antiforgery", LogLevel.Critical)
        .AddFilter("Microsoft.AspNetCore.Authentication", LogLevel.Critical)
        .AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace)
        .AddSimpleConsole(line => (line.SingleLine, line.UseUtcTimestamp, line.TimestampFormat) = (true, true, Timestamp));

    private static async Task AdmitAsync(HttpContext http, RequestDelegate next, Uri address)
    {
        // OpenIddict builds URLs from the request's scheme and host, which a caller can forge, so use the issuer's.
        (http.Request.Scheme, http.Request.Host) = (address.Scheme, new HostString(address.Authority));
        (http.Response.Headers.XContentTypeOptions, http.Response.Headers["Referrer-Policy"]) = ("nosniff", "no-referrer");
        try
        {
            if (http.Request.HasFormContentType)
            {
                await http.Request.ReadFormAsync(http.RequestAborted);
            }
        }
        catch (Exception e) when (e is IOException or InvalidDataException or NotSupportedException)
        {
            var description = $"The request is not a well-formed form of at most {MaxRequestBytes / 1024} KiB.";
            await Results.BadRequest(new { error = "invalid_request", error_description = description }).ExecuteAsync(http);
            return;
        }

        await next(http);
    }
}
