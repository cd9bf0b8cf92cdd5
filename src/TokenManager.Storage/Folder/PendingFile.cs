using System.Security.Cryptography;

namespace TokenManager.Storage.Folder;

/// <summary>A private file that takes its real name only when it is whole and on disk, and is removed otherwise.</summary>
internal sealed class PendingFile : IDisposable
{
    private const string Marker = ".draft-";

    private readonly string target;
    private readonly FileStream file;

    /// <param name="owner">A file whose owner and group this one gets.</param>
    public PendingFile(
        string target, FileStatus? owner = null, UnixFileMode mode = UnixFileMode.UserRead | UnixFileMode.UserWrite)
    {
        this.target = target;
        Path = target + Marker + RandomNumberGenerator.GetHexString(8, lowercase: true);
        file = new FileStream(Path, new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.Write,
            Share = FileShare.ReadWrite,
            BufferSize = 0,
            UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite,
        });
        try
        {
            if (owner is { } status)
            {
                Posix.SetOwner(file.SafeFileHandle, Path, status.Uid, status.Gid);
            }

            File.SetUnixFileMode(file.SafeFileHandle, mode);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public string Path { get; }

    /// <summary>Removes the pending files that a crash left. Only for a caller whose lock keeps other writers out.</summary>
    public static void Sweep(string target)
    {
        var file = new FileInfo(target);
        foreach (var draft in file.Directory!.GetFiles(file.Name + Marker + "*"))
        {
            draft.Delete();
        }
    }

    public void Write(ReadOnlySpan<byte> content) => file.Write(content);

    public void PublishAsNew() => Publish(() => Posix.MoveToNew(Path, target));

    public void PublishOver() => Publish(() => File.Move(Path, target, overwrite: true));

    public void Dispose()
    {
        file.Dispose();
        foreach (var ending in (string[])["", "-wal", "-shm", "-journal"])
        {
            File.Delete(Path + ending);
        }
    }

    private void Publish(Action rename)
    {
        file.Flush(flushToDisk: true);
        rename();
        Posix.SyncFolderOf(target);
    }
}
