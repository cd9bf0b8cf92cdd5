using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore;
using OpenIddict.EntityFrameworkCore.Models;

namespace TokenManager.TokenServer.Store;

/// <summary>A refresh token from a workflow's file of grants that its client has revoked.</summary>
internal sealed record RevokedHash(string Id);

/// <summary>One SQLite file with keys, users and OpenIddict's tables. A grant is an OpenIddict authorization.</summary>
internal sealed class ServerStore(string stateDir) : DbContext
{
    private const int Format = 1;

    public DbSet<StoredKey> Keys => Set<StoredKey>();

    public DbSet<User> Users => Set<User>();

    public DbSet<RevokedHash> RevokedHashes => Set<RevokedHash>();

    public DbSet<OpenIddictEntityFrameworkCoreAuthorization> Grants => Set<OpenIddictEntityFrameworkCoreAuthorization>();

    public DbSet<OpenIddictEntityFrameworkCoreToken> Tokens => Set<OpenIddictEntityFrameworkCoreToken>();

    private string FilePath => Path.Join(stateDir, "tokenserver.db");

    /// <summary>Opens the store, and creates it if there is none.</summary>
    public static async Task<ServerStore> OpenAsync(string stateDir)
    {
        Directory.CreateDirectory(stateDir, AtomicFile.Private | UnixFileMode.UserExecute);
        if (((int)File.GetUnixFileMode(stateDir) & 0b000_111_111) != 0)
        {
            throw new BadInputException(
                $"{stateDir} is for signing keys, but is open to other accounts",
                $"run: chmod 700 {Printable.ShellWord(stateDir)}");
        }

        var store = new ServerStore(stateDir);
        await store.CreateIfNewAsync();
        return store;
    }

    /// <summary>Runs the change under the write lock.</summary>
    /// <returns>The keys as they then are.</returns>
    public async Task<List<StoredKey>> ChangeKeysAsync(Action<List<StoredKey>> change)
    {
        await using var transaction = await Database.BeginTransactionAsync();
        change(await Keys.ToListAsync());
        await SaveChangesAsync();
        Keys.Local.ToList().ForEach(key => Entry(key).State = EntityState.Detached);
        var keys = await Keys.AsNoTracking().ToListAsync();
        await transaction.CommitAsync();
        return keys;
    }

    /// <summary>Forgets the tokens that expired or were spent before then, and the grants that are left with none.</summary>
    public async Task PruneAsync(DateTime before, CancellationToken cancellation)
    {
        await Tokens.Where(token => token.ExpirationDate < before || token.RedemptionDate < before)
            .ExecuteDeleteAsync(cancellation);
        await Grants.Where(grant => grant.CreationDate < before && grant.Tokens.Count == 0).ExecuteDeleteAsync(cancellation);
    }

    protected override void OnConfiguring(DbContextOptionsBuilder optionsBuilder) =>
        optionsBuilder.UseSqlite(new SqliteConnectionStringBuilder { DataSource = FilePath }.ToString()).UseOpenIddict();

    protected override void OnModelCreating(ModelBuilder modelBuilder) =>
        modelBuilder.Entity<User>().HasKey(user => user.Name);

    private async Task CreateIfNewAsync()
    {
        if (!File.Exists(FilePath))
        {
            // SQLite would use the umask. It gives its side files the mode of this one.
            var options = new FileStreamOptions
            {
                Mode = FileMode.OpenOrCreate,
                Access = FileAccess.Write,
                Share = FileShare.ReadWrite,
                UnixCreateMode = AtomicFile.Private,
            };
            await File.Open(FilePath, options).DisposeAsync();
        }

        await Database.ExecuteSqlRawAsync("PRAGMA journal_mode = WAL");

        // The transaction takes the write lock, so of two processes that start together only one makes the tables.
        await using var transaction = await Database.BeginTransactionAsync();
        await using var query = Database.GetDbConnection().CreateCommand();
        query.CommandText = "PRAGMA user_version";
        var format = (long)(await query.ExecuteScalarAsync())!;
        if (format == 0)
        {
            query.CommandText = $"{Database.GenerateCreateScript()}; PRAGMA user_version = {Format}";
            await query.ExecuteNonQueryAsync();
        }
        else if (format != Format)
        {
            throw new BadInputException(
                $"{FilePath} has format {format}, but this tokenserver knows only {Format}", "run the version that wrote it");
        }

        await transaction.CommitAsync();
    }
}
