using System.Net.Sockets;
using System.Text;

namespace TokenManager.Gate.Tests;

/// <summary>The real program, asked as nginx-webdav.conf asks it. The data suite has the real NGINX.</summary>
public sealed class ServerTests : IAsyncLifetime
{
    private readonly Site site = new();
    private RunningProgram gate = null!;

    public async Task InitializeAsync()
    {
        gate = new([Site.Program, "--config", site.ConfigFile]);
        await gate.SaysAsync("is serving");
    }

    public async Task DisposeAsync()
    {
        await gate.DisposeAsync();
        site.Dispose();
    }

    [Fact]
    public async Task Answers_have_what_NGINX_needs_and_follow_RFC_6750()
    {
        var token = site.Token("storage.create:/out", node: "192.0.2.7", subject: "a\r\nb\"");
        var bearer = $"Authorization: bearer  {token}";
        const string Node = "Tokengate-Address: ::ffff:192.0.2.7";
        (string Path, string[] Headers, string Status, string Expected)[] cases =
        [
            ("/out/new", [bearer, Node], "204", "Tokengate-Overwrite: no\r\n"),
            ("/out/\u00ff ", [bearer, Node], "204", "Tokengate-Subject: a??b?\r\n"),
            ("/out/old", [bearer, Node], "403", "insufficient_scope\", error_description=\"the token may not overwrite"),
            ("/out/new", [bearer, "Tokengate-Address: 192.0.2.8"], "401", "error=\"invalid_token\""),
            ("/out/new", [bearer, "Tokengate-Address: unix:"], "401", "address is not known"),
            ("/out/new", [], "401", "WWW-Authenticate: Bearer realm=\"data\"\r\n"),
            ("/out/new", ["Authorization: Basic eDp5"], "401", "WWW-Authenticate: Bearer realm=\"data\"\r\n"),
            ("/out/new", ["Authorization: Bearer"], "403", "Tokengate-Status: 400"),
            ("/out/new", [bearer, bearer, Node], "403", "error=\"invalid_request\""),
            ("/out/../new", [bearer, Node], "403", "Tokengate-Status: 400"),
            ("/out/new", [bearer, Node, "Tokengate-Path: \"/out/other\""], "403", "Tokengate-Status: 500"),
            ("/out/new", [bearer, Node, "Tokengate-Root: \"/elsewhere\""], "403", "different roots"),
            ("/" + new string('\u00ff', 30_000), [bearer, Node], "403", "..."),
        ];
        foreach (var (path, headers, status, expected) in cases)
        {
            var answer = await AskAsync("PUT", path, headers);
            Assert.Contains(expected, answer);
            Assert.StartsWith($"HTTP/1.1 {status}", answer);

            // NGINX's buffer for an answer.
            Assert.InRange(answer.Length, 0, 4096);
        }

        gate.Signal(RunningProgram.SIGTERM);
        var outcome = await gate.ExitAsync();
        Assert.Equal(0, outcome.ExitCode);
        Assert.DoesNotContain("eyJ", outcome.Error + outcome.Output);
    }

    [Fact]
    public async Task A_second_gate_leaves_the_first_its_socket_but_takes_over_after_a_crash()
    {
        var second = await RunningProgram.RunAsync([Site.Program, "--config", site.ConfigFile]);
        Assert.Equal(2, second.ExitCode);
        Assert.StartsWith("error: cannot listen on", second.Error);
        Assert.StartsWith("HTTP/1.1 401", await AskAsync("GET", "/in/a"));

        await gate.DisposeAsync();
        await InitializeAsync();
        Assert.StartsWith("HTTP/1.1 204", await AskAsync("GET", "/in/a", $"Authorization: Bearer {site.Token("read:/in")}"));
    }

    private async Task<string> AskAsync(string method, string path, params string[] headers)
    {
        string[] root = headers.Any(h => h.StartsWith("Tokengate-Root", StringComparison.Ordinal))
            ? []
            : [$"Tokengate-Root: \"{site.At("data")}/\""];
        string[] lines = ["GET / HTTP/1.0", $"Tokengate-Method: {method}", $"Tokengate-Path: \"{path}\"", .. root, .. headers];
        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        await socket.ConnectAsync(new UnixDomainSocketEndPoint(site.At("gate.sock")));
        await using var stream = new NetworkStream(socket);
        await stream.WriteAsync(Encoding.Latin1.GetBytes(string.Join("\r\n", lines) + "\r\n\r\n"));
        return await new StreamReader(stream).ReadToEndAsync().WaitAsync(Eventually.Deadline);
    }
}
