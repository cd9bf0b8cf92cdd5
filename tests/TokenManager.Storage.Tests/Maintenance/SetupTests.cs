using TokenManager.Storage.Encryption;
using TokenManager.Storage.Maintenance;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Storage.Tests;

public sealed class SetupTests : IDisposable
{
    private const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;

    private readonly SqliteRig rig = new(initialize: false);

    public void Dispose() => rig.Dispose();

    [Fact]
    public async Task Init_can_be_repeated_even_beside_a_daemon()
    {
        Assert.Equal(new SetupResult(CreatedKey: true, CreatedStore: true), Initialize());
        await rig.FillAsync();
        var before = rig.Digests();

        Assert.Equal(new SetupResult(CreatedKey: false, CreatedStore: false), Initialize());
        Assert.Equal(before, rig.Digests());
    }

    [Fact]
    public void Init_finishes_what_a_crash_left()
    {
        var key = MasterKey.Create(rig.KeyPath);
        Directory.CreateDirectory(rig.StateDir, Private | UnixFileMode.UserExecute);
        File.WriteAllText(rig.File + ".draft-0123abcd", "half");

        Assert.Equal(new SetupResult(CreatedKey: false, CreatedStore: true), Initialize());
        Assert.Equal([rig.File], Directory.GetFiles(rig.StateDir));
        Assert.EndsWith("every secret opens", SqliteStore.Check(rig.StateDir, key), StringComparison.Ordinal);
    }

    [Fact]
    public void Neither_a_key_nor_a_store_is_ever_made_over_an_existing_store()
    {
        Initialize();
        rig.AssertRefused(() => MasterKey.Create(rig.KeyPath), "exists already", "keep it");

        File.Delete(rig.KeyPath);
        rig.AssertRefused(() => Initialize(), "no new key could open it", "put the key back");

        MasterKey.Create(rig.KeyPath);
        rig.AssertRefused(() => Initialize(), "wrong master key", "add the right key");
    }

    [Fact]
    public void A_shared_folder_with_other_files_in_it_is_not_taken_over()
    {
        Directory.CreateDirectory(rig.StateDir);
        File.SetUnixFileMode(rig.StateDir, (UnixFileMode)0b111_101_101);
        File.WriteAllText(rig.At("state/notes"), "mine");

        rig.AssertRefused(() => Initialize(), "open to other accounts", "chmod 700");
    }

    [Fact]
    public async Task Every_file_is_private_and_belongs_to_the_folders_owner_whoever_makes_it()
    {
        Directory.CreateDirectory(rig.StateDir);
        File.SetUnixFileMode(rig.StateDir, (UnixFileMode)0b111_101_101);
        rig.GiveAway();

        Initialize();
        StoreBackup.Write(rig.StateDir, rig.Key, rig.At("state/backup"));
        StoreRestore.Run(rig.StateDir, rig.Key, rig.At("state/backup"), TimeProvider.System);
        KeyRotation.RotateMasterKey(rig.StateDir, rig.KeyPath, _ => { });
        KeyRotation.RotateDataKey(rig.StateDir, rig.Key);
        await rig.FillAsync();

        var folder = PosixFile.Status(rig.StateDir)!.Value;
        var files = Directory.GetFiles(rig.Root, "*", SearchOption.AllDirectories)
            .Select(path => PosixFile.Status(path)!.Value).ToList();
        Assert.Equal(Private | UnixFileMode.UserExecute, folder.Mode);
        Assert.Equal(8, files.Count);
        Assert.All(files, file => Assert.Equal((folder.Uid, folder.Gid, Private), (file.Uid, file.Gid, file.Mode)));
    }

    private SetupResult Initialize() => StoreSetup.Initialize(rig.StateDir, rig.KeyPath);
}
