using System.Data;
using Npgsql;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Postgres;

/// <summary>Connections to the database, set up so that a daemon which freezes holds nothing there for long.</summary>
internal sealed class PostgresServer : IDisposable
{
    /// <summary>The server ends a session that is silent for this long, and with it its locks and its transaction.</summary>
    public static readonly TimeSpan Silence = TimeSpan.FromSeconds(15);

    private readonly NpgsqlDataSource pool;
    private readonly NpgsqlDataSource sessions;

    public PostgresServer(PostgresSettings settings)
    {
        Settings = settings;
        var silence = $"{Silence.TotalSeconds:0}s";
        var common = new NpgsqlConnectionStringBuilder
        {
            Host = settings.Server,
            Port = settings.Port,
            Database = settings.Database,
            Username = settings.User,
            Password = settings.RevealPassword(),
            SslMode = settings.NeedsTls ? SslMode.VerifyFull : SslMode.Disable,
            RootCertificate = settings.CaFile,
            GssEncryptionMode = GssEncryptionMode.Disable,
            ApplicationName = $"tokenmanagerd {settings.HostName}",
            SearchPath = PostgresFormat.SearchPath(settings.HostName),
            Timeout = (int)Silence.TotalSeconds,
            CancellationTimeout = -1,
            Enlist = false,
        };

        // Tables fill in seconds, long before they are analysed, and a plan made while one was empty would scan it for each row.
        pool = Build(new NpgsqlConnectionStringBuilder(common.ConnectionString)
        {
            Options = $"-c synchronous_commit=on -c idle_in_transaction_session_timeout={silence} "
                + "-c enable_seqscan=off -c jit=off",
            CommandTimeout = 2 * (int)Silence.TotalSeconds,
            MaxPoolSize = PostgresStore.Readers + 1,
            MaxAutoPrepare = 64,
            NoResetOnClose = true,
        });
        sessions = Build(new NpgsqlConnectionStringBuilder(common.ConnectionString)
        {
            Options = $"-c idle_session_timeout={silence}",
            CommandTimeout = (int)(Silence.TotalSeconds / 2),
            Pooling = false,
        });
    }

    public PostgresSettings Settings { get; }

    public string Name => Settings.ToString();

    /// <summary>Commits all that the work writes, or nothing.</summary>
    public T Write<T>(Func<PostgresTransaction, T> work) => Transact(IsolationLevel.ReadCommitted, work);

    /// <summary>Shows the work one moment of the store.</summary>
    public T Read<T>(Func<PostgresTransaction, T> work) => Transact(IsolationLevel.RepeatableRead, work);

    /// <summary>A connection for what lasts as long as it does: locks and listening. It must not fall silent.</summary>
    public ValueTask<NpgsqlConnection> OpenSessionAsync(CancellationToken cancellation) =>
        sessions.OpenConnectionAsync(cancellation);

    /// <summary>After one connection has broken, the idle ones would each fail a caller in turn.</summary>
    public void DropIdleConnections() => pool.Clear();

    /// <returns>Null if the exception is not the database's doing.</returns>
    public StoreException? Explain(Exception e) => e switch
    {
        PostgresException { SqlState: ['2', '8', ..] or PostgresErrorCodes.InvalidCatalogName } refused => new(
            $"{Name} refuses the daemon: {Printable.Excerpt(refused.MessageText)}",
            "check database, user and password_file in [postgres], and the server's pg_hba.conf",
            e),
        PostgresException { SqlState: PostgresErrorCodes.InsufficientPrivilege } refused => new(
            $"{Name} refuses the daemon: {Printable.Excerpt(refused.MessageText)}",
            $"make {Printable.Excerpt(Settings.User)} the database's owner, and use that one user on every host",
            e),
        NpgsqlException or TimeoutException or System.Net.Sockets.SocketException => new(
            $"cannot use {Name}: {Printable.Line((e as PostgresException)?.MessageText ?? e.GetBaseException().Message, 300)}",
            "check that the server is up, is version 14 or later and has room, and server, port and ca_file in [postgres]",
            e),
        NotSupportedException => new(
            $"{Name} asks for a way of logging in that the daemon lacks", "use scram-sha-256 or peer in its pg_hba.conf", e),
        _ when StoreFaults.IsBadRow(e) => StoreFaults.Damaged(Name, $"a row cannot be read ({e.Message})", e),
        _ => null,
    };

    public void Dispose()
    {
        pool.Dispose();
        sessions.Dispose();
    }

    private static NpgsqlDataSource Build(NpgsqlConnectionStringBuilder settings) =>
        new NpgsqlSlimDataSourceBuilder(settings.ConnectionString).EnableTransportSecurity().Build();

    private T Transact<T>(IsolationLevel isolation, Func<PostgresTransaction, T> work)
    {
        try
        {
            using var connection = pool.OpenConnection();
            using var transaction = connection.BeginTransaction(isolation);
            using var database = new PostgresTransaction(connection, Name);
            var result = work(database);
            database.Flush();
            transaction.Commit();
            return result;
        }
        catch (Exception e) when (Explain(e) is { } fault)
        {
            throw fault;
        }
    }
}
