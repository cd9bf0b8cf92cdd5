using System.Collections.Concurrent;
using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Identity;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Options;
using TokenManager.SciTokens;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Tests;

/// <summary>The real tokenserver in a folder of its own, on a port that it picks.</summary>
public sealed class ServerRig : IAsyncLifetime
{
    public const string Password = "correct horse <&> é";
    public const string Secret = "the-secret-of-every-client";
    public const string Data = "https://data.example";
    public const string DefaultSettings = "rotation_grace = '0s'\naccess_token_life = '5m'";

    public const string Tables = """
        [clients.daemon]
        secret_file = "secret"
        [clients.robot]
        secret_file = "secret"
        [clients.public]
        name = "A <public> client"
        redirect_uris = ["http://127.0.0.1/done", "https://portal.example/back"]
        """;

    public const string Rules = """
        [groups.LDGUsers]
        members = ["Alice"]
        [rules.ligo]
        groups = ["LDGUsers"]
        scopes = ["storage.read:/data", "storage.create:/out/{user}"]
        [rules.guests]
        users = ["bob"]
        scopes = ["read:/data"]
        audiences = ["https://data.example"]
        [rules.robot]
        clients = ["robot"]
        scopes = ["storage.read:/data", "storage.modify:/scratch"]
        """;

    private const string MasterKey = "MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=";

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(120);

    private static readonly string Program = Testing.Programs.Find("TokenServer", "tokenserver");

    // Made once and copied, because creating the tables takes a second.
    private static readonly Lazy<Task<Dictionary<string, byte[]>>> StoreWithPasswords = new(SetPasswordsAsync);

    private readonly ConcurrentQueue<string> logs = [];
    private Process? server;

    public ServerRig()
    {
        AtomicFile.Write(PathOf("secret"), Secret + "\n");
        AtomicFile.Write(PathOf("master.key"), MasterKey);
        AtomicFile.Write(PathOf("policy.toml"), Rules);
        Configure(DefaultSettings);
    }

    public string Folder { get; } = Directory.CreateTempSubdirectory("tokenserver-").FullName;

    public string Issuer { get; private set; } = "";

    /// <summary>The standard error of all its servers so far.</summary>
    public string Logs => string.Join('\n', logs);

    internal X509ChainPolicy? Trust { get; set; }

    internal HttpClient Http => field ??= NewHttpClient();

    internal OAuthClient Client => new(this, "daemon", Secret);

    internal OAuthClient Robot => new(this, "robot", Secret);

    internal string Listen => $"listen = '127.0.0.1:{FixedPort ?? (Issuer == "" ? 0 : new Uri(Issuer).Port)}'";

    /// <summary>Where it listens and is called, whatever its name says.</summary>
    internal int? FixedPort { get; init; }

    public async Task InitializeAsync()
    {
        Directory.CreateDirectory(PathOf("state"), AtomicFile.Private | UnixFileMode.UserExecute);
        foreach (var (name, content) in await StoreWithPasswords.Value)
        {
            AtomicFile.Write(PathOf($"state/{name}"), content);
        }

        await StartAsync();
    }

    public async Task DisposeAsync()
    {
        await KillAsync();
        Http.Dispose();
        Directory.Delete(Folder, recursive: true);
    }

    internal HttpClient NewHttpClient(CookieContainer? cookies = null) => new(new SocketsHttpHandler
    {
        CookieContainer = cookies ?? new(),
        UseProxy = false,
        AllowAutoRedirect = false,
        SslOptions = { CertificateChainPolicy = Trust },
        ConnectCallback = async (context, cancellation) =>
        {
            var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            await socket.ConnectAsync(IPAddress.Loopback, FixedPort ?? context.DnsEndPoint.Port, cancellation);
            return new NetworkStream(socket, ownsSocket: true);
        },
    });

    internal string PathOf(string name) => Path.Join(Folder, name);

    /// <summary>Keeps the port of a server that has run, since the issuer's name is in its tokens.</summary>
    internal void Configure(string settings = "", string tables = Tables) => File.WriteAllText(
        PathOf("config.toml"),
        $"{Listen}\nstate_dir = 'state'\nmaster_key_file = 'master.key'\npolicy_file = 'policy.toml'\n{settings}\n{tables}");

    internal async Task StartAsync(params string[] arguments)
    {
        server = Start(arguments);
        server.ErrorDataReceived += (_, line) => logs.Enqueue(line.Data ?? "");
        server.BeginErrorReadLine();
        if (await server.StandardOutput.ReadLineAsync().WaitAsync(Patience) is not { } issuer)
        {
            await KillAsync();
            throw new InvalidOperationException($"tokenserver did not start: {Logs}");
        }

        Issuer = issuer;
    }

    /// <returns>What the server logged of it.</returns>
    internal async Task<string> ReloadAsync(string file, string text)
    {
        List<string> Reloads() => [.. logs.Where(line => line.Contains("Reloaded ") || line.Contains("not reload "))];
        var before = Reloads().Count;
        File.WriteAllText(PathOf(file), text);
        using var kill = Process.Start("bash", ["-c", $"kill -HUP {server!.Id}"]);
        using var patience = new CancellationTokenSource(Patience);
        while (Reloads().Count == before)
        {
            await Task.Delay(20, patience.Token);
        }

        return Reloads()[^1];
    }

    internal async Task RestartAsync(string settings = "", string tables = Tables)
    {
        await KillAsync();
        Configure(settings, tables);
        await StartAsync();
    }

    /// <returns>The exit code after SIGTERM.</returns>
    internal async Task<int> StopAsync()
    {
        using var kill = Process.Start("bash", ["-c", $"kill -TERM {server!.Id}"]);
        await server.WaitForExitAsync().WaitAsync(Patience);
        var exit = server.ExitCode;
        await KillAsync();
        return exit;
    }

    internal async Task<(int Exit, string Output, string Error)> RunAsync(string input, params string[] arguments)
    {
        using var command = Start(arguments);
        try
        {
            await command.StandardInput.WriteAsync(input);
            command.StandardInput.Close();
            var (output, error) = (command.StandardOutput.ReadToEndAsync(), command.StandardError.ReadToEndAsync());
            await command.WaitForExitAsync().WaitAsync(Patience);
            return (command.ExitCode, await output, await error);
        }
        finally
        {
            command.Kill();
        }
    }

    /// <summary>The claims as a data server that has never seen this issuer would accept them.</summary>
    internal async Task<TokenClaims> ValidateAsync(Reply reply, string audience = Data, string from = "192.0.2.7")
    {
        var verdict = await JudgeAsync(reply, audience, from);
        Assert.True(verdict.IsValid, verdict.Rejection?.Message);
        return verdict.Claims;
    }

    internal ValueTask<Verdict> JudgeAsync(Reply reply, string audience = Data, string from = "192.0.2.7") =>
        new TokenValidator([new(Issuer)], [audience], http: Trust is null && FixedPort is null ? null : Http)
            .ValidateAsync(reply["access_token"], IPAddress.Parse(from));

    private static async Task<Dictionary<string, byte[]>> SetPasswordsAsync()
    {
        var rig = new ServerRig();
        try
        {
            // A hash says how many rounds made it, so cheap ones spare each of a hundred sign-ins its quarter of a second.
            var hash = new PasswordHasher<string>(Options.Create(new PasswordHasherOptions { IterationCount = 10 }))
                .HashPassword("", Password);
            await using (var store = await ServerStore.OpenAsync(rig.PathOf("state")))
            {
                store.Users.AddRange(
                    new User { Name = "alice", PasswordHash = hash }, new User { Name = "bob", PasswordHash = hash });
                await store.SaveChangesAsync();
                await store.Database.ExecuteSqlRawAsync("PRAGMA wal_checkpoint(TRUNCATE)");
            }

            return new DirectoryInfo(rig.PathOf("state")).GetFiles("*.db")
                .ToDictionary(f => f.Name, f => File.ReadAllBytes(f.FullName));
        }
        finally
        {
            await rig.DisposeAsync();
        }
    }

    internal async Task KillAsync()
    {
        if (server is not null)
        {
            server.Kill();
            await server.WaitForExitAsync();
            server.Dispose();
            server = null;
        }
    }

    private Process Start(params string[] arguments) => Process.Start(
        new ProcessStartInfo(Program, arguments is ["workflow", ..] ? arguments : [.. arguments, "--config", "config.toml"])
        {
            WorkingDirectory = Folder,
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,

            // A killed runtime would leave its debugger's pipes in /tmp.
            Environment = { ["DOTNET_EnableDiagnostics"] = "0", ["DOTNET_TieredPGO"] = "0", ["DOTNET_TC_CallCounting"] = "0" },
        })!;
}
