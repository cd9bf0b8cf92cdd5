using System.Diagnostics;
using System.Security.Cryptography.X509Certificates;
using System.Text;
using TokenManager.Files;
using TokenManager.SciTokens;

namespace TokenManager.TokenServer.Tests;

/// <summary>The real tokenserver in a folder of its own, on a port that it picks.</summary>
public sealed class ServerRig : IAsyncLifetime
{
    public const string Password = "correct horse <&> é";
    public const string Secret = "the-client-secret";
    public const string Data = "https://data.example";

    public const string Tables = """
        [clients.daemon]
        secret_file = "secret"
        [clients.public]
        [accounts.alice]
        scopes = ["storage.read:/data", "storage.create:/out/alice"]
        [accounts.bob]
        scopes = ["read:/data"]
        audiences = ["https://data.example"]
        """;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(120);

    private static readonly string Program =
        Path.GetFullPath("../../TokenManager.TokenServer/release/tokenserver", AppContext.BaseDirectory);

    // Made once and copied, because each command costs a second of start-up.
    private static readonly Lazy<Task<Dictionary<string, byte[]>>> StoreWithPasswords = new(SetPasswordsAsync);

    private readonly StringBuilder logs = new();
    private Process? server;
    private Task<string>? log;

    public ServerRig()
    {
        AtomicFile.Write(PathOf("secret"), Secret + "\n");
        Configure("rotation_grace = '0s'\naccess_token_life = '5m'");
    }

    public string Folder { get; } = Directory.CreateTempSubdirectory("tokenserver-").FullName;

    public string Issuer { get; private set; } = "";

    /// <summary>Standard error of the servers that have stopped.</summary>
    public string Logs => logs.ToString();

    internal X509ChainPolicy? Trust { get; set; }

    internal HttpClient Http => field ??= NewHttpClient();

    internal OAuthClient Client => new(this, "daemon", Secret);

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

    internal HttpClient NewHttpClient() =>
        new(new SocketsHttpHandler { UseProxy = false, SslOptions = { CertificateChainPolicy = Trust } });

    internal string PathOf(string name) => Path.Join(Folder, name);

    /// <summary>Keeps the port of a server that has run, since the issuer's name is in its tokens.</summary>
    internal void Configure(string settings = "", string tables = Tables) => File.WriteAllText(
        PathOf("config.toml"),
        $"listen = '127.0.0.1:{(Issuer == "" ? 0 : new Uri(Issuer).Port)}'\nstate_dir = 'state'\n{settings}\n{tables}");

    internal async Task StartAsync()
    {
        server = Start();
        log = server.StandardError.ReadToEndAsync();
        Issuer = await server.StandardOutput.ReadLineAsync().WaitAsync(Patience)
            ?? throw new InvalidOperationException($"tokenserver did not start: {await log}");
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
    internal async Task<TokenClaims> ValidateAsync(Reply reply, string audience = Data)
    {
        var http = Trust is null ? null : Http;
        var verdict = await new TokenValidator([new(Issuer)], [audience], http: http).ValidateAsync(reply["access_token"]);
        Assert.True(verdict.IsValid, verdict.Rejection?.Message);
        return verdict.Claims;
    }

    private static async Task<Dictionary<string, byte[]>> SetPasswordsAsync()
    {
        var rig = new ServerRig();
        try
        {
            var results = await Task.WhenAll(
                rig.RunAsync(Password, "set-password", "alice"), rig.RunAsync(Password, "set-password", "bob"));
            Assert.All(results, result => Assert.Equal((0, ""), (result.Exit, result.Error)));
            return new DirectoryInfo(rig.PathOf("state")).GetFiles()
                .ToDictionary(f => f.Name, f => File.ReadAllBytes(f.FullName));
        }
        finally
        {
            await rig.DisposeAsync();
        }
    }

    private async Task KillAsync()
    {
        if (server is not null)
        {
            server.Kill();
            await server.WaitForExitAsync();
            logs.Append(await log!);
            server.Dispose();
            server = null;
        }
    }

    private Process Start(params string[] arguments) => Process.Start(
        new ProcessStartInfo(Program, [.. arguments, "--config", PathOf("config.toml")])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,

            // A killed runtime would leave its debugger's pipes in /tmp.
            Environment = { ["DOTNET_EnableDiagnostics"] = "0" },
        })!;
}
