using System.Security.Cryptography.X509Certificates;
using Npgsql;
using TokenManager.Storage.Postgres;

namespace TokenManager.PostgresTests;

/// <summary>A PostgreSQL server on a loopback port, which takes only TLS and a password, as one on another host would.</summary>
public sealed class Cluster : IAsyncLifetime
{
    public const string User = "token-manager", Password = "it's; a=secret";

    private readonly string folder = Directory.CreateTempSubdirectory("tm-pg-").FullName;
    private readonly string programs = Environment.GetEnvironmentVariable("POSTGRES_BIN")
        ?? throw new InvalidOperationException("POSTGRES_BIN is not set; run make interop SUITE=postgres");

    public int Port { get; } = Ports.Free();

    public string CaFile => Path.Combine(folder, "ca.pem");

    public async Task InitializeAsync()
    {
        (await RunningProgram.RunAsync(["chown", "postgres", folder])).Succeeded();
        await RunAsync("initdb", "--no-sync", "--encoding=UTF8", "--locale=C.UTF-8", "--auth-local=trust", "--pgdata", "data");
        var authority = new TestAuthority();
        var certificate = authority.Issue("localhost");
        File.WriteAllText(CaFile, authority.Pem);
        File.WriteAllText(
            $"{folder}/data/server.pem",
            $"{certificate.ExportCertificatePem()}\n{certificate.GetECDsaPrivateKey()!.ExportPkcs8PrivateKeyPem()}");
        (await RunningProgram.RunAsync(["chown", "postgres", $"{folder}/data/server.pem"])).Succeeded();
        File.SetUnixFileMode($"{folder}/data/server.pem", UnixFileMode.UserRead);
        File.WriteAllText($"{folder}/data/pg_hba.conf", "local all all trust\nhostssl all all 127.0.0.1/32 scram-sha-256\n");
        File.AppendAllText($"{folder}/data/postgresql.conf", $"""
            listen_addresses = '127.0.0.1'
            port = {Port}
            unix_socket_directories = '{folder}'
            ssl = on
            ssl_cert_file = 'server.pem'
            ssl_key_file = 'server.pem'
            """);
        await StartAsync();
        Sql("postgres", $"CREATE ROLE \"{User}\" LOGIN PASSWORD $${Password}$$");
    }

    public async Task DisposeAsync()
    {
        if (File.Exists($"{folder}/data/postmaster.pid"))
        {
            await CrashAsync();
        }

        Directory.Delete(folder, recursive: true);
    }

    public Task StartAsync() => RunAsync("pg_ctl", "start", "--pgdata", "data", "--log", "log");

    /// <summary>Ends every session at once, and leaves the server to recover from its log.</summary>
    public Task CrashAsync() => RunAsync("pg_ctl", "stop", "--pgdata", "data", "--mode", "immediate");

    /// <returns>The name of an empty database.</returns>
    public string NewDatabase()
    {
        var name = $"d{Guid.NewGuid():N}";
        Sql("postgres", $"CREATE DATABASE {name} OWNER \"{User}\"");
        return name;
    }

    public PostgresSettings Settings(string database, string host) =>
        new("localhost", Port, database, User, host) { Password = Password, CaFile = CaFile };

    /// <summary>As the server's administrator.</summary>
    /// <returns>The first column of the first row.</returns>
    public object? Sql(string database, string sql)
    {
        using var connection = new NpgsqlConnection(
            $"Host={folder};Port={Port};Username=postgres;Database={database};Pooling=false");
        connection.Open();
        using var command = new NpgsqlCommand(sql, connection);
        return command.ExecuteScalar();
    }

    /// <summary>Runs one of the server's programs as its account.</summary>
    public async Task<string> RunAsync(string program, params string[] arguments) => (await RunningProgram.RunAsync(
    [
        "setpriv", "--reuid", "postgres", "--regid", "postgres", "--clear-groups",
        "env", "-C", folder, $"PGHOST={folder}", $"PGPORT={Port}", $"{programs}/{program}", .. arguments,
    ])).Succeeded();
}
