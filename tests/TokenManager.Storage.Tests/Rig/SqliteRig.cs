using System.Security.Cryptography;
using Microsoft.Data.Sqlite;
using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Maintenance;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Storage.Tests;

/// <summary>A master key and a real store in a folder of their own.</summary>
public sealed class SqliteRig : IStoreRig
{
    private SqliteStore? store;

    public SqliteRig(bool initialize = true)
    {
        if (initialize)
        {
            StoreSetup.Initialize(StateDir, KeyPath);
        }
    }

    public string Root { get; } = Directory.CreateTempSubdirectory("store-").FullName;

    public string StateDir => At("state");

    public string KeyPath => At("master.key");

    public string File => At("state/store.db");

    public MasterKey Key => MasterKey.Load(KeyPath);

    public IStore Store => store ??= SqliteStore.Open(StateDir, Key);

    public string At(string name) => Path.Join(Root, name);

    public void Close()
    {
        store?.Dispose();
        store = null;
    }

    /// <summary>Gives Alice a credential, a token and some jobs.</summary>
    public async Task<CredentialRecord> FillAsync(int jobs = 3)
    {
        var credential = Credential(Alice, "refresh-secret");
        await this.CommitAsync(
            [new Change.SaveCredential(credential), new Change.SaveToken(Token(Alice, "access-secret")), .. SaveJobs(jobs)]);
        return credential;
    }

    /// <summary>Puts back the files as they were while the store was open, as kill -9 leaves them.</summary>
    public void Crash()
    {
        var files = Directory.GetFiles(StateDir).ToDictionary(path => path, System.IO.File.ReadAllBytes);
        Close();
        foreach (var (path, bytes) in files)
        {
            WritePrivate(path, bytes);
        }
    }

    public static void WritePrivate(string path, byte[] bytes)
    {
        System.IO.File.WriteAllBytes(path, bytes);
        System.IO.File.SetUnixFileMode(path, UnixFileMode.UserRead | UnixFileMode.UserWrite);
    }

    /// <summary>Under root, hands the store and its key to another account, as a package does. Others own them already.</summary>
    public void GiveAway()
    {
        if (Environment.IsPrivilegedProcess)
        {
            using var chown = System.Diagnostics.Process.Start("chown", ["-R", "64999:64998", Root]);
            chown.WaitForExit();
            Assert.Equal(0, chown.ExitCode);
        }
    }

    /// <summary>A connection of the test's own, as an operator's sqlite3 would be.</summary>
    public SqliteConnection Connect()
    {
        NativeSqlite.Require();
        var connection = new SqliteConnection($"Data Source={File};Pooling=false");
        connection.Open();
        return connection;
    }

    /// <returns>The first column of each row.</returns>
    public List<object> Sql(string sql)
    {
        using var connection = Connect();
        using var command = new SqliteCommand(sql, connection);
        using var rows = command.ExecuteReader();
        return [.. rows.Cast<System.Data.IDataRecord>().Select(row => row[0])];
    }

    /// <summary>Fills the first page of a table with rubbish.</summary>
    public void Scribble(string table)
    {
        Close();
        var page = (long)Sql($"SELECT rootpage FROM sqlite_master WHERE name = '{table}'")[0];
        using var file = System.IO.File.OpenHandle(File, FileMode.Open, FileAccess.Write);
        RandomAccess.Write(file, Enumerable.Repeat((byte)0xa5, 4096).ToArray(), (page - 1) * 4096);
    }

    public bool Holds(ReadOnlySpan<byte> bytes)
    {
        foreach (var path in Directory.GetFiles(StateDir))
        {
            if (System.IO.File.ReadAllBytes(path).AsSpan().IndexOf(bytes) >= 0)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Asserts a refusal with this cause and remedy, and that it changed, made and removed no file.</summary>
    public void AssertRefused(Action action, string cause, string remedy)
    {
        var before = Digests();
        var fault = Assert.Throws<StoreException>(action);
        Assert.Contains(cause, fault.Message, StringComparison.Ordinal);
        Assert.Contains(remedy, fault.Remedy, StringComparison.Ordinal);
        Assert.Equal(before, Digests());
    }

    /// <summary>Every file's name and content. SQLite rebuilds -shm, its index of the log, on each first open.</summary>
    public string[] Digests() =>
    [
        .. Directory.GetFiles(Root, "*", SearchOption.AllDirectories)
            .Order().Select(path => path.EndsWith("-shm", StringComparison.Ordinal)
                ? path
                : $"{path} {Convert.ToHexString(SHA256.HashData(System.IO.File.ReadAllBytes(path)))}"),
    ];

    public IDisposable FailWritesOf(JobId job)
    {
        _ = Store;
        Sql($"CREATE TRIGGER fault BEFORE INSERT ON jobs WHEN new.id = '{job}' BEGIN SELECT raise(ABORT, 'fault'); END");
        return new Repair(this);
    }

    public void Dispose()
    {
        Close();
        Directory.Delete(Root, recursive: true);
    }

    private sealed class Repair(SqliteRig rig) : IDisposable
    {
        public void Dispose() => rig.Sql("DROP TRIGGER fault");
    }
}
