using Microsoft.Data.Sqlite;
using Microsoft.EntityFrameworkCore;
using OpenIddict.EntityFrameworkCore.Models;
using TokenManager.Files;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer;

internal sealed record StoredKey(int Id, string Algorithm, byte[] Secret, DateTime Created);

internal sealed record StoredPassword(string Account, string Hash);

/// <summary>One SQLite file with keys, passwords and OpenIddict's tables. A grant is an OpenIddict authorization.</summary>
internal sealed class ServerStore(string stateDir) : DbContext
{
    private const int Format = 1;

    public DbSet<StoredKey> Keys => Set<StoredKey>();

    public DbSet<StoredPassword> Passwords => Set<StoredPassword>();

    private DbSet<OpenIddictEntityFrameworkCoreAuthorization> Grants => Set<OpenIddictEntityFrameworkCoreAuthorization>();

    private DbSet<OpenIddictEntityFrameworkCoreToken> Tokens => Set<OpenIddictEntityFrameworkCoreToken>();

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

    /// <returns>The number of grants.</returns>
    public async Task<int> RevokeGrantsAsync(string subject)
    {
        await using var transaction = await Database.BeginTransactionAsync();

        // A login that is approved but not yet collected has a device code, and no grant so far.
        // The new concurrency token makes a request that is collecting it right now fail.
        var changed = Guid.NewGuid().ToString();
        await Tokens.Where(token => token.Subject == subject && token.Status == Statuses.Valid)
            .ExecuteUpdateAsync(set => set
                .SetProperty(token => token.Status, Statuses.Revoked)
                .SetProperty(token => token.ConcurrencyToken, changed));
        var count = await Grants.Where(grant => grant.Subject == subject && grant.Status == Statuses.Valid)
            .ExecuteUpdateAsync(set => set.SetProperty(grant => grant.Status, Statuses.Revoked));
        await transaction.CommitAsync();
        return count;
    }

    public Task RevokeGrantAsync(string id) => Grants.Where(grant => grant.Id == id)
        .ExecuteUpdateAsync(set => set.SetProperty(grant => grant.Status, Statuses.Revoked));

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
        modelBuilder.Entity<StoredPassword>().HasKey(password => password.Account);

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
