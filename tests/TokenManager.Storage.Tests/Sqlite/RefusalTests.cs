using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Maintenance;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Storage.Tests;

/// <summary>A store that cannot be used is refused with the cause and the remedy, and left as it is.</summary>
public sealed class RefusalTests : IDisposable
{
    private readonly SqliteRig rig = new();

    public void Dispose() => rig.Dispose();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_wrong_master_key_is_named(bool afterCrash)
    {
        await rig.FillAsync();
        (afterCrash ? (Action)rig.Crash : rig.Close)();
        var other = MasterKey.Create(rig.At("other.key"));

        AssertRefusedByAll($"needs key {rig.Key.Id}, but {other.Path} holds {other.Id}", "add the right key", other);
        Assert.Equal(3, (await rig.LoadAsync()).Jobs.Count);
    }

    [Fact]
    public void A_missing_store_points_to_init()
    {
        File.Delete(rig.File);
        AssertRefusedByAll("there is no store", "run: tokenmanagerd init");

        Directory.Delete(rig.StateDir);
        AssertRefusedByAll("there is no store", "run: tokenmanagerd init");
    }

    [Fact]
    public async Task A_log_without_its_store_is_not_built_upon()
    {
        await rig.FillAsync();
        rig.Crash();
        File.Delete(rig.File);

        AssertRefusedByAll("is gone, but its log", "tokenmanagerd restore");
        rig.AssertRefused(
            () => StoreSetup.Initialize(rig.StateDir, rig.KeyPath), "is gone, but its log", "tokenmanagerd restore");
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(50)]
    [InlineData(4096)]
    [InlineData(-4096)]
    [InlineData(-1)]
    public async Task A_file_cut_short_is_damage_and_not_an_empty_store(int length)
    {
        await rig.FillAsync(jobs: 500);
        rig.Close();
        var bytes = File.ReadAllBytes(rig.File);
        File.WriteAllBytes(rig.File, bytes[..(length < 0 ? bytes.Length + length : length)]);

        AssertRefusedByAll("damaged", "tokenmanagerd restore");
    }

    [Fact]
    public async Task An_emptied_file_keeps_its_log()
    {
        await rig.FillAsync();
        rig.Crash();
        File.WriteAllBytes(rig.File, []);

        AssertRefusedByAll("is damaged: it is empty", "tokenmanagerd restore");
    }

    [Theory]
    [InlineData("jobs")]
    [InlineData("credentials")]
    [InlineData("key_ring")]
    [InlineData("audit")]
    public async Task A_page_of_rubbish_is_damage(string table)
    {
        await rig.FillAsync();
        rig.Scribble(table);

        AssertRefusedByAll($"{rig.File} is damaged", "tokenmanagerd restore");
    }

    [Fact]
    public async Task A_large_store_starts_without_a_check_of_its_audit_trail_but_not_of_its_jobs()
    {
        await rig.FillAsync();
        await rig.CommitAsync(Enumerable.Repeat(new Change.AppendAudit(Audit(Alice, new string('x', 1 << 20))), 65));
        rig.Scribble("audit");
        var fault = await Assert.ThrowsAsync<StoreException>(() => rig.Store.VerifyAsync(default));
        Assert.Contains("is damaged", fault.Message, StringComparison.Ordinal);
        Assert.Equal(3, (await rig.LoadAsync()).Jobs.Count);

        rig.Scribble("jobs");

        Assert.Throws<StoreException>(() => rig.Store);
    }

    [Theory]
    [InlineData("PRAGMA user_version = 99", "from a newer release: it has format 99", "install the newer release")]
    [InlineData("PRAGMA application_id = 0; PRAGMA journal_mode = DELETE", "not a Token Manager store", "the file you mean")]
    [InlineData("DELETE FROM key_ring", "its key ring is empty", "restore")]
    [InlineData("DELETE FROM epoch", "it has no epoch", "restore")]
    [InlineData("UPDATE key_ring SET wrapped = randomblob(length(wrapped))", "its key ring does not open", "restore")]
    [InlineData("UPDATE key_ring SET wrapped = x'00'", "its key ring does not open", "restore")]
    [InlineData("UPDATE credentials SET details = '{}'", "the credential 'default' of alice (uid 1000) at ligo", "restore")]
    [InlineData("DROP TABLE credentials", "no such table", "restore")]
    public async Task An_altered_store_is_refused(string sql, string cause, string remedy)
    {
        await rig.FillAsync();
        rig.Close();
        rig.Sql(sql);

        AssertRefusedByAll(cause, remedy);
    }

    [Theory]
    [InlineData("DELETE FROM declarations")]
    [InlineData("UPDATE jobs SET hold = 5")]
    [InlineData("UPDATE jobs SET phase = 9")]
    [InlineData("UPDATE jobs SET added_at = -1")]
    [InlineData("UPDATE jobs SET id = id || ' '")]
    public async Task A_job_that_makes_no_sense_is_damage(string sql)
    {
        await rig.FillAsync();
        rig.Sql(sql);

        Assert.Contains(
            "is damaged", (await Assert.ThrowsAsync<StoreException>(rig.RestartAsync)).Message, StringComparison.Ordinal);
    }

    [Fact]
    public void A_file_that_is_no_database_is_not_ours()
    {
        File.WriteAllText(rig.File, "socket = \"/run/token-manager/api.sock\"\n");

        AssertRefusedByAll("not a Token Manager store", "the file you mean");
    }

    [Theory]
    [InlineData("state", "700")]
    [InlineData("state/store.db", "600")]
    [InlineData("state/store.db-wal", "600")]
    public async Task Modes_that_let_others_in_are_refused(string name, string mode)
    {
        await rig.FillAsync();
        rig.Crash();
        File.SetUnixFileMode(rig.At(name), File.GetUnixFileMode(rig.At(name)) | UnixFileMode.GroupRead);

        AssertRefusedByAll("is open to other accounts", $"run: chmod {mode} {Printable.ShellWord(rig.At(name))}");
    }

    [Fact]
    public void A_store_that_cannot_be_written_is_refused()
    {
        rig.GiveAway();
        File.SetUnixFileMode(rig.File, UnixFileMode.UserRead);

        rig.AssertRefused(() => _ = rig.Store, $"{rig.File} is read-only", "read-write");
    }

    private void AssertRefusedByAll(string cause, string remedy, MasterKey? key = null)
    {
        key ??= rig.Key;
        rig.AssertRefused(() => SqliteStore.Open(rig.StateDir, key), cause, remedy);
        rig.AssertRefused(() => SqliteStore.Check(rig.StateDir, key), cause, remedy);
        rig.AssertRefused(() => StoreBackup.Write(rig.StateDir, key, rig.At("backup")), cause, remedy);
        rig.AssertRefused(() => KeyRotation.RotateDataKey(rig.StateDir, key), cause, remedy);
        rig.AssertRefused(() => KeyRotation.RotateMasterKey(rig.StateDir, key.Path, Assert.Fail), cause, remedy);
    }
}
