using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Grpc.Core;

namespace TokenManager.ProcessTests;

public sealed class SecretTests : DaemonRig
{
    private readonly ConcurrentQueue<byte> replies = [];

    protected override string Settings =>
        $"{AllRoles}\n[commands]\non_hold = [\"/usr/bin/tee\", \"-a\", \"{Installation.Folder}/told\"]\n"
        + $"notify = [\"/usr/bin/tee\", \"-a\", \"{Installation.Folder}/told\"]";

    [Fact]
    public async Task No_refresh_token_is_in_any_file_log_or_reply()
    {
        using var tap = Tap(out var tapped);
        using var client = new TokenManagerClient(tapped);
        var (credentials, jobs) = (client.Credentials, client.Jobs);
        var seen = new StringBuilder();

        var started = await credentials.StartLoginAsync(new() { Provider = "ligo", Scopes = { Everything } });
        await credentials.WaitLoginAsync(new() { LoginId = started.LoginId });
        await credentials.ImportCredentialAsync(Import("kept"));
        await jobs.AddJobsAsync(new() { JobIds = { "1", "2" }, Declaration = Declare() });
        await jobs.SetPhaseAsync(new() { JobIds = { "1" }, Phase = Phase.StageIn });
        var token = (await jobs.GetTokenAsync(new() { JobId = "1" })).Tokens.Single().Value;
        using var watch = jobs.WatchJob(new() { JobId = "1" });
        await watch.ResponseStream.MoveNext();

        // An issuer that repeats what it was sent, in an outage, in a refusal of an import, and as the login lapses.
        foreach (var (error, status) in new[] { ("server_error", 500), ("invalid_grant", 400) })
        {
            using var echo = Issuer.Always(call => Mishaps.Error(error, status, $"bad: {call.Request["refresh_token"]}")(call));
            await Assert.ThrowsAsync<RpcException>(async () => await credentials.ImportCredentialAsync(Import("refused")));
            await Eventually.TrueAsync(async () =>
            {
                var call = credentials.GetCredentialTokenAsync(new() { Need = NeedOf(Write) }).ResponseAsync;
                var refusal = (await Assert.ThrowsAsync<RpcException>(() => call)).GetRefusal();
                return refusal.Message.Contains(error, StringComparison.Ordinal);
            });
        }

        await Eventually.TrueAsync(() => File.Exists($"{Installation.Folder}/told"));
        foreach (var rpc in Contract.Methods)
        {
            await Record.ExceptionAsync(() => Contract.CallAsync(client.Channel, rpc, []));
        }

        (await Installation.DaemonVerbAsync("backup", $"{Installation.Folder}/backup.db")).Succeeded();
        await Installation.StopAsync(RunningProgram.SIGKILL);
        File.Delete($"{Installation.Folder}/ligo.secret");
        foreach (var file in Directory.GetFiles(Installation.Folder, "*", SearchOption.AllDirectories))
        {
            seen.Append(file.EndsWith(".sock", StringComparison.Ordinal) ? "" : File.ReadAllText(file, Encoding.Latin1));
        }

        // The search can find things: the replies have the access token, and the files have the job's scope.
        var (stored, replied) = (seen + Installation.Log, Encoding.Latin1.GetString([.. replies]));
        Assert.Contains(token, replied);
        Assert.Contains(Read, stored);
        Assert.DoesNotContain(token, stored);
        Assert.True(Issuer.RefreshTokens.Count >= 6);
        foreach (var form in Issuer.RefreshTokens.Append(Issuer.Rules.ClientSecret!).SelectMany(Forms))
        {
            Assert.DoesNotContain(form, stored + replied, StringComparison.Ordinal);
        }
    }

    /// <summary>As text, in UTF-16, in hexadecimal, and in base64 at each of the three offsets that it could have.</summary>
    private static IEnumerable<string> Forms(string secret)
    {
        var bytes = Encoding.ASCII.GetBytes(secret);
        return Enumerable.Range(0, 3).Select(skip => Convert.ToBase64String(bytes[skip..])[..^4])
            .Concat([secret, string.Join('\0', secret.ToCharArray()), Convert.ToHexStringLower(bytes)]);
    }

    private ImportCredentialRequest Import(string name) => new()
    {
        Provider = "ligo",
        Name = name,
        Scopes = { Read },
        RefreshToken = Issuer.MintRefreshToken("alice", Read),
    };

    /// <summary>A socket in front of the daemon's, which notes every byte of every reply, trailers too.</summary>
    private Socket Tap(out string path)
    {
        var listener = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        listener.Bind(new UnixDomainSocketEndPoint(path = $"{Installation.Folder}/tap.sock"));
        listener.Listen();
        _ = RelayAsync(listener, new UnixDomainSocketEndPoint(Installation.Socket));
        return listener;
    }

    private async Task RelayAsync(Socket listener, EndPoint daemon)
    {
        using var caller = new NetworkStream(await listener.AcceptAsync(), ownsSocket: true);
        using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        await socket.ConnectAsync(daemon);
        using var callee = new NetworkStream(socket);
        _ = caller.CopyToAsync(callee);
        var buffer = new byte[65536];
        while (await callee.ReadAsync(buffer) is > 0 and var count)
        {
            Array.ForEach(buffer[..count], replies.Enqueue);
            await caller.WriteAsync(buffer.AsMemory(0, count));
        }
    }
}
