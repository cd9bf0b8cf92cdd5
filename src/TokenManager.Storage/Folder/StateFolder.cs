using Microsoft.Win32.SafeHandles;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Folder;

/// <summary>The folder that holds the store: its files' names, its modes, its owner and its lock.</summary>
internal sealed class StateFolder
{
    private const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;

    /// <summary>The endings of the files that SQLite keeps beside a database.</summary>
    public static readonly string[] SideFiles = ["-wal", "-shm", "-journal"];

    private StateFolder(string path, FileStatus status) => (Path, Status) = (path, status);

    public string Path { get; }

    public FileStatus Status { get; }

    public string Store => StoreIn(Path);

    public string ReserveFile => System.IO.Path.Join(Path, "reserve");

    public string Wal => Store + "-wal";

    public string Shm => Store + "-shm";

    /// <summary>True if even a part of a store is here. A new store beside an old log would be damaged by it.</summary>
    public bool HasStore => System.IO.Path.Exists(Store) || System.IO.Path.Exists(Wal);

    public static string StoreIn(string stateDir) => System.IO.Path.Join(System.IO.Path.GetFullPath(stateDir), "store.db");

    public static StateFolder Find(string stateDir)
    {
        var path = System.IO.Path.GetFullPath(stateDir);
        var status = PosixFile.Status(path) ?? throw StoreFaults.Missing(StoreIn(path));
        if (!status.IsDirectory)
        {
            throw new StoreException($"{path} is not a folder", "correct state_dir in the configuration");
        }

        var folder = new StateFolder(path, status);
        return status.IsPrivate ? folder : throw (folder.HasStore ? Unsafe(path, "700") : StoreFaults.Missing(folder.Store));
    }

    /// <summary>Makes the folder if need be. An empty one, as mkdir leaves it, is made private.</summary>
    public static StateFolder Prepare(string stateDir)
    {
        var path = System.IO.Path.TrimEndingDirectorySeparator(System.IO.Path.GetFullPath(stateDir));
        switch (PosixFile.Status(path))
        {
            case null:
                Directory.CreateDirectory(path, Private);
                PosixFile.SyncFolderOf(path);
                break;
            case { IsDirectory: true, IsPrivate: false } when Directory.EnumerateFileSystemEntries(path).Any():
                throw Unsafe(path, "700");
            case { IsDirectory: true, IsPrivate: false }:
                File.SetUnixFileMode(path, Private);
                break;
        }

        return Find(path);
    }

    /// <summary>Refuses a store that is absent, or open to other accounts.</summary>
    public void RequireStore()
    {
        if (!System.IO.Path.Exists(Store))
        {
            throw HasStore
                ? new StoreException(
                    $"{Store} is gone, but its log {Wal} is still there", $"put it back, or {StoreFaults.RestoreRemedy}")
                : StoreFaults.Missing(Store);
        }

        if (Array.Find([Store, Wal, Shm], file => PosixFile.Status(file) is { IsPrivate: false }) is { } open)
        {
            throw Unsafe(open, "600");
        }
    }

    public void RequireWritable()
    {
        if (Array.Find([Path, Store, Wal, Shm], file => System.IO.Path.Exists(file) && !PosixFile.CanWrite(file)) is { } readOnly)
        {
            throw StoreFaults.ReadOnly(readOnly);
        }
    }

    /// <summary>
    /// Keeps other daemons and maintenance out. The lock is on the folder itself, so there is no lock file to go stale or be
    /// deleted; the kernel drops it with the process, and a child does not keep it past exec.
    /// </summary>
    public IDisposable Lock()
    {
        var handle = PosixFile.OpenFolder(Path);
        if (PosixFile.TryLock(handle, Path))
        {
            return new Undo(() => Release(handle));
        }

        handle.Dispose();
        throw new StoreException(
            $"the store in {Path} is in use by another tokenmanagerd",
            "stop that one first, with its socket, through which any caller starts it again: "
                + "systemctl stop token-manager.socket token-manager");
    }

    /// <summary>
    /// Until the result is disposed of, root has only the rights of the folder's owner on this thread. What it creates is then
    /// that account's from the first moment, and a link planted in the folder leads nowhere that the account could not go.
    /// </summary>
    public IDisposable? AsOwner()
    {
        if (!Environment.IsPrivilegedProcess || Status.Uid == 0)
        {
            return null;
        }

        var (uid, gid) = PosixFile.ActAs(Status.Uid, Status.Gid);
        return new Undo(() => PosixFile.ActAs(uid, gid));
    }

    public T AsOwner<T>(Func<T> work)
    {
        using var owner = AsOwner();
        return work();
    }

    private static void Release(SafeFileHandle handle)
    {
        // Closing alone would leave the lock with a child that is between fork and exec.
        PosixFile.Unlock(handle);
        handle.Dispose();
    }

    private static StoreException Unsafe(string path, string mode) =>
        new($"{path} is open to other accounts", $"run: chmod {mode} {Printable.ShellWord(path)}");

    private sealed class Undo(Action undo) : IDisposable
    {
        public void Dispose() => undo();
    }
}
