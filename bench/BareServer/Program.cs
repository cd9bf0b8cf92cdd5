using Grpc.HealthCheck;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Microsoft.Extensions.DependencyInjection;

// What the framework alone costs: a native gRPC server with only the health service, on the Unix socket that is named.
var builder = WebApplication.CreateEmptyBuilder(new WebApplicationOptions());
builder.WebHost.UseKestrelCore()
    .ConfigureKestrel(kestrel => kestrel.ListenUnixSocket(args[0], listen => listen.Protocols = HttpProtocols.Http2));
builder.Services.AddRoutingCore().AddSingleton<HealthServiceImpl>().AddGrpc();
var app = builder.Build();
app.MapGrpcService<HealthServiceImpl>();
await app.StartAsync();
Console.WriteLine("serving");
await Task.Delay(Timeout.Infinite, app.Lifetime.ApplicationStopping);
