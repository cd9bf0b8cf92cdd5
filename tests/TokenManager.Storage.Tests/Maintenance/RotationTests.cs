using TokenManager.Core.Persistence;
using TokenManager.Core.Values;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Maintenance;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Storage.Tests;

public sealed class RotationTests : IDisposable
{
    private readonly SqliteRig rig = new();

    public void Dispose() => rig.Dispose();

    [Fact]
    public async Task The_old_master_key_opens_old_backups_and_no_longer_the_store()
    {
        var credential = await rig.FillAsync();
        var (old, wrapped) = (rig.Key, (byte[])rig.Sql("SELECT wrapped FROM key_ring")[0]);
        StoreBackup.Write(rig.StateDir, old, rig.At("backup"));
        rig.Crash();

        RotateMasterKey();

        Assert.Single(File.ReadAllLines(rig.KeyPath));
        Assert.False(rig.Holds(wrapped));
        rig.AssertRefused(() => SqliteStore.Open(rig.StateDir, old), "wrong master key", "add the right key");

        var retired = $"{rig.KeyPath}.{old.Id}.old";
        rig.AssertRefused(Restore, $"needs key {old.Id}", retired);
        var current = File.ReadAllText(rig.KeyPath);
        File.AppendAllText(rig.KeyPath, File.ReadAllText(retired));
        Restore();
        File.WriteAllText(rig.KeyPath, current);
        AssertSame([credential], (await rig.LoadAsync()).Credentials);

        void Restore() => StoreRestore.Run(rig.StateDir, rig.Key, rig.At("backup"), TimeProvider.System);
    }

    [Theory]
    [InlineData("kept the old key")]
    [InlineData("added the new key")]
    [InlineData("wrapped the key ring")]
    [InlineData("removed the old key")]
    public async Task A_rotation_that_stops_after_any_step_loses_nothing_and_can_be_run_again(string step)
    {
        var credential = await rig.FillAsync();
        var old = rig.Key.Id;
        rig.Close();

        Assert.Throws<OperationCanceledException>(() => KeyRotation.RotateMasterKey(rig.StateDir, rig.KeyPath, done =>
        {
            if (done.StartsWith(step, StringComparison.Ordinal))
            {
                throw new OperationCanceledException();
            }
        }));
        Assert.Contains("credentials 1,", SqliteStore.Check(rig.StateDir, rig.Key), StringComparison.Ordinal);

        RotateMasterKey();
        AssertSame([credential], (await rig.LoadAsync()).Credentials);
        Assert.Equal(old, MasterKey.Load($"{rig.KeyPath}.{old}.old").Id);
    }

    [Fact]
    public void The_key_file_keeps_its_mode_and_a_link_to_it_stays_a_link()
    {
        var old = rig.Key.Id;
        File.Move(rig.KeyPath, rig.At("real.key"));
        File.SetUnixFileMode(rig.At("real.key"), UnixFileMode.UserRead);
        File.CreateSymbolicLink(rig.KeyPath, "real.key");

        RotateMasterKey();

        Assert.Equal("real.key", new FileInfo(rig.KeyPath).LinkTarget);
        Assert.Equal(UnixFileMode.UserRead, File.GetUnixFileMode(rig.At("real.key")));
        Assert.NotEqual(old, rig.Key.Id);
    }

    [Fact]
    public async Task A_new_data_key_leaves_no_trace_of_the_old_one_or_of_what_it_encrypted()
    {
        // Rows that grow and go make SQLite move their neighbours, which is what leaves stale copies.
        var owners = Enumerable.Range(0, 200).Select(i => new Owner($"user{i}", 7)).ToList();
        await rig.CommitAsync(Enumerable.Range(1, 3).SelectMany(round => owners.SelectMany((owner, i) => new Change[]
        {
            new Change.SaveCredential(Credential(owner, new string('r', (i * round * 37 % 900) + 1))),
            new Change.SaveToken(Token(owner, new string('a', (i * round * 53 % 6000) + 1))),
        })));
        await rig.CommitAsync(owners.Where((_, i) => i % 3 == 0).Select(owner => new Change.DeleteCredential(owner, Ligo)));
        var before = await rig.LoadAsync();
        var wrapped = (byte[])rig.Sql("SELECT wrapped FROM key_ring")[0];

        // Every DataProtection ciphertext starts with a constant and its key's id.
        var header = (byte[])rig.Sql("SELECT substr(token, 1, 20) FROM tokens")[0];
        rig.Crash();
        Assert.True(rig.Holds(header));

        KeyRotation.RotateDataKey(rig.StateDir, rig.Key);

        Assert.False(rig.Holds(header));
        Assert.False(rig.Holds(wrapped));
        var after = await rig.LoadAsync();
        AssertSame(before.Credentials, after.Credentials);
        AssertSame(before.Tokens, after.Tokens);
    }

    [Fact]
    public async Task No_key_rotates_under_a_running_daemon()
    {
        await rig.FillAsync();

        rig.AssertRefused(RotateMasterKey, "in use by another tokenmanagerd", "stop that one");
        rig.AssertRefused(
            () => KeyRotation.RotateDataKey(rig.StateDir, rig.Key), "in use by another tokenmanagerd", "stop that one");
    }

    private void RotateMasterKey() => KeyRotation.RotateMasterKey(rig.StateDir, rig.KeyPath, _ => { });
}
