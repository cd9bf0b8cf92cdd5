using Microsoft.Extensions.Time.Testing;
using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Maintenance;

namespace TokenManager.Storage.Tests;

public sealed class BackupTests : IDisposable
{
    private readonly SqliteRig rig = new();

    private string Backup => rig.At("backup");

    public void Dispose() => rig.Dispose();

    [Fact]
    public async Task A_backup_beside_a_busy_daemon_is_one_private_file_of_whole_batches()
    {
        await rig.FillAsync(jobs: 100);
        var backup = Task.Run(BackUp);
        for (var batch = 0; batch < 200 && !backup.IsCompleted; batch++)
        {
            await rig.CommitAsync(SaveJobs(100, $"b{batch}"));
        }

        await backup;
        rig.Close();
        Assert.Equal([Backup], Directory.GetFiles(rig.Root, "backup*"));
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(Backup));
        Assert.Equal(0, Restore().Jobs % 100);
    }

    [Fact]
    public void A_backup_overwrites_nothing_and_makes_no_folder()
    {
        BackUp();

        rig.AssertRefused(BackUp, "exists already", "a new file");
        rig.AssertRefused(() => StoreBackup.Write(rig.StateDir, rig.Key, rig.At("absent/backup")), "does not exist", "create it");
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_restore_goes_back_with_a_new_epoch_and_can_be_undone(bool afterCrash)
    {
        await rig.FillAsync(jobs: 3);
        var epoch = rig.Store.Epoch;
        BackUp();
        await rig.CommitAsync(SaveJobs(500));
        (afterCrash ? (Action)rig.Crash : rig.Close)();

        var replaced = Restore().ReplacedPath!;
        Assert.Equal(rig.At("state/replaced-20300501-120000.db"), replaced);
        Assert.Equal(3, (await rig.LoadAsync()).Jobs.Count);
        Assert.NotEqual(epoch, rig.Store.Epoch);

        rig.Close();
        Assert.Equal(rig.At("state/replaced-20300501-120000-2.db"), Restore(replaced).ReplacedPath);
        Assert.Equal(500, (await rig.LoadAsync()).Jobs.Count);
    }

    [Fact]
    public async Task A_restore_does_not_bring_back_a_refresh_token_that_is_known_to_be_spent()
    {
        var (alice, bob) = (Credential(Alice, "spent"), Credential(Bob, "first login"));
        var carol = Credential(new("carol", 7), "logged out");
        await rig.CommitAsync(new[] { alice, bob, carol }.Select(credential => new Change.SaveCredential(credential)));
        BackUp();
        var rotated = alice with { RefreshToken = new("live"), RefreshedAt = Noon.AddHours(1) };
        await rig.CommitAsync(
            new Change.SaveCredential(rotated),
            new Change.SaveCredential(Credential(Bob, "second login")),
            new Change.DeleteCredential(carol.Owner, Ligo));
        rig.Close();
        KeyRotation.RotateDataKey(rig.StateDir, rig.Key);
        rig.Scribble("jobs");

        var result = Restore();

        Assert.Equal((1, 2, 1, null), (result.Confirmed, result.Unconfirmed, result.LeftBehind, result.ReplacedFault));
        AssertSame(
            [rotated, bob with { MayHaveSuccessor = true }, carol with { MayHaveSuccessor = true }],
            (await rig.LoadAsync()).Credentials);
    }

    [Fact]
    public async Task A_backup_that_is_newer_than_the_store_keeps_its_own_refresh_token()
    {
        var old = await rig.FillAsync();
        var rotated = old with { RefreshToken = new("live"), RefreshedAt = Noon.AddHours(1) };
        await rig.CommitAsync(new Change.SaveCredential(rotated));
        BackUp();
        await rig.CommitAsync(new Change.SaveCredential(old));
        rig.Close();

        Restore();

        AssertSame([rotated], (await rig.LoadAsync()).Credentials);
    }

    [Theory]
    [InlineData("emptied")]
    [InlineData("deleted")]
    [InlineData("folder deleted")]
    public async Task A_restore_works_on_what_is_left_and_an_old_log_does_not_spoil_it(string fate)
    {
        var credential = await rig.FillAsync(jobs: 3);
        BackUp();
        await rig.CommitAsync(SaveJobs(500));
        rig.Crash();
        var log = File.ReadAllBytes(rig.File + "-wal");
        Action harm = fate switch
        {
            "emptied" => () => File.WriteAllBytes(rig.File, []),
            "deleted" => () => File.Delete(rig.File),
            _ => () => Directory.Delete(rig.StateDir, recursive: true),
        };
        harm();

        var result = Restore();

        Assert.NotNull(result.ReplacedFault);
        Assert.Equal(
            fate == "folder deleted" ? null : log, result.ReplacedPath is { } kept ? File.ReadAllBytes(kept + "-wal") : null);
        var state = await rig.LoadAsync();
        Assert.Equal(3, state.Jobs.Count);
        AssertSame([credential with { MayHaveSuccessor = true }], state.Credentials);
    }

    [Fact]
    public async Task A_restore_brings_back_logins_that_lapsed_since_with_the_newest_token_that_is_left()
    {
        var (alice, bob, carol) = (Credential(Alice, "a"), Credential(Bob, "b"), Credential(new("carol", 7), "c"));
        var (dave, lapse) = (Credential(new("dave", 8), "d"), new Lapse(Noon.AddHours(2), "invalid_grant"));
        await SaveAsync(alice, bob, carol, dave with { Lapse = lapse });
        BackUp();
        var rotated = carol with { RefreshToken = new("c2"), RefreshedAt = Noon.AddHours(1) };

        // 1.0.0 deleted the token of a login that lapsed.
        await SaveAsync(
            alice with { RefreshToken = null, Lapse = lapse },
            bob with { RefreshToken = null, Lapse = lapse, RefreshedAt = Noon.AddHours(1) },
            rotated with { Lapse = lapse });
        rig.Close();

        var result = Restore();

        Assert.Equal((2, 1, 1), (result.Confirmed, result.Unconfirmed, result.Lapsed));
        AssertSame(
            [alice, bob with { MayHaveSuccessor = true }, rotated, dave with { Lapse = lapse }],
            (await rig.LoadAsync()).Credentials);

        Task SaveAsync(params CredentialRecord[] all) => rig.CommitAsync(all.Select(one => new Change.SaveCredential(one)));
    }

    [Fact]
    public async Task A_restore_that_cannot_be_done_changes_nothing()
    {
        await rig.FillAsync();
        BackUp();
        rig.AssertRefused(() => Restore(), "in use by another tokenmanagerd", "stop that one");

        rig.Close();
        var other = MasterKey.Create(rig.At("other.key"));
        rig.AssertRefused(
            () => StoreRestore.Run(rig.StateDir, other, Backup, TimeProvider.System), "wrong master key", "right key");
        rig.AssertRefused(() => Restore(rig.At("absent")), "absent does not exist", "name");
        rig.AssertRefused(() => Restore(rig.KeyPath), "not a Token Manager store", "give another file");
        rig.AssertRefused(() => Restore(rig.StateDir), "not a Token Manager store", "give another file");

        File.WriteAllBytes(Backup, File.ReadAllBytes(Backup)[..^4096]);
        rig.AssertRefused(() => Restore(), $"{Backup} is damaged", "give another file");
    }

    private void BackUp() => StoreBackup.Write(rig.StateDir, rig.Key, Backup);

    private RestoreResult Restore(string? from = null) =>
        StoreRestore.Run(rig.StateDir, rig.Key, from ?? Backup, new FakeTimeProvider(Noon));
}
