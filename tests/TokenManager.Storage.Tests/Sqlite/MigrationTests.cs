using System.Security.Cryptography;
using System.Text;
using TokenManager.Core.Model;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Storage.Tests;

/// <summary>The tests' own migrations stand for those of a later release.</summary>
public sealed class MigrationTests : IDisposable
{
    private const string AddColumn = "ALTER TABLE jobs ADD COLUMN site TEXT";
    private const string FillColumn = "UPDATE jobs SET site = 'n-' || id";

    private readonly SqliteRig rig = new();

    public void Dispose() => rig.Dispose();

    [Fact]
    public async Task Migrations_run_once_in_order_and_the_older_release_then_refuses_the_store()
    {
        await rig.FillAsync(jobs: 1);
        rig.Close();

        OpenWith(AddColumn, FillColumn);
        OpenWith(AddColumn, FillColumn);

        Assert.Equal(["n-j.0"], rig.Sql("SELECT site FROM jobs"));
        rig.AssertRefused(() => _ = rig.Store, $"it has format {StoreFormat.Current.Version + 2}", "newer release");
    }

    [Fact]
    public async Task A_migration_that_fails_leaves_the_store_to_the_older_release()
    {
        await rig.FillAsync();
        rig.Close();

        rig.AssertRefused(
            () => OpenWith(AddColumn, $"{FillColumn}; UPDATE absent SET a = 1"), "no such table: absent", "restore");

        Assert.Equal(3, (await rig.LoadAsync()).Jobs.Count);
    }

    [Fact]
    public void A_check_does_not_migrate()
    {
        var (before, later) = (rig.Digests(), new StoreFormat([.. Migrations.All, AddColumn]));
        using (var database = StoreVerifier.Open(rig.File, later))
        {
            Assert.EndsWith(
                $"makes it format {later.Version}", StoreVerifier.Verify(database, rig.Key, later), StringComparison.Ordinal);
        }

        Assert.Equal(before, rig.Digests());
    }

    [Fact]
    public async Task A_store_written_in_format_1_still_opens()
    {
        File.Delete(rig.File);
        SqliteRig.WritePrivate(rig.File, []);
        rig.Sql(File.ReadAllText(Path.Join(AppContext.BaseDirectory, "Sqlite/format-1.sql")));
        File.WriteAllText(rig.KeyPath, Convert.ToBase64String(SHA256.HashData(Encoding.ASCII.GetBytes("format 1"))));

        var state = await rig.LoadAsync();

        AssertSame([Credential(Alice, "refresh-secret") with { LoginId = Guid.Empty }], state.Credentials);
        AssertSame([Token(Alice, "access-secret")], state.Tokens);
        AssertSame([Job(Alice, "1", new Hold(Guid.Empty, Lapsed, Noon))], state.Jobs);
        Assert.Contains("events 1, audit records 1", await rig.Store.VerifyAsync(default), StringComparison.Ordinal);
    }

    private void OpenWith(params string[] later) => StoreFaults.Guard(
        rig.File,
        () => StoreOpener.Open(StateFolder.Find(rig.StateDir), rig.Key, new StoreFormat([.. Migrations.All, .. later]))
            .Database.Dispose());
}
