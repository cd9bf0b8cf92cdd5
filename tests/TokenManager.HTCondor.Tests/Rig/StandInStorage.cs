using System.Collections.Concurrent;
using System.Net;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;

namespace TokenManager.HTCondor.Tests;

internal sealed record Visit(string Path, string Token);

/// <summary>An HTTPS server on loopback that answers as a test says, and notes which token each request had.</summary>
internal sealed class StandInStorage : IAsyncDisposable
{
    private readonly WebApplication app;

    public StandInStorage(TestAuthority authority)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseKestrelHttpsConfiguration()
            .ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0, listen => listen.UseHttps(authority.Issue())));
        app = builder.Build();
        app.Run(http =>
        {
            Visits.Enqueue(new(http.Request.Path, $"{http.Request.Headers.Authorization}".Replace("Bearer ", "")));
            return Answer(http);
        });
        app.StartAsync().GetAwaiter().GetResult();
    }

    public ConcurrentQueue<Visit> Visits { get; } = new();

    public RequestDelegate Answer { get; set; } = http => http.Response.WriteAsync("data");

    public string Address => app.Urls.Single();

    public string Url(string path) => Address.Replace("https", "https+token") + path;

    public ValueTask DisposeAsync() => app.DisposeAsync();
}
