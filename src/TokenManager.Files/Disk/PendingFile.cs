using System.Security.Cryptography;

namespace TokenManager.Files.Disk;

/// <summary>A temporary file that is renamed to its target once it is whole, and is removed otherwise.</summary>
public sealed class PendingFile : IDisposable
{
    private const string Marker = ".draft-";

    private readonly string target;
    private readonly FileStream file;

    /// <summary>The temporary name begins with the target's, so that <see cref="Sweep"/> can find it after a crash.</summary>
    /// <param name="owner">A file whose owner and group this one gets.</param>
    public PendingFile(string target, FileStatus? owner = null, UnixFileMode mode = AtomicFile.Private)
        : this(target, target + Marker + RandomNumberGenerator.GetHexString(8, lowercase: true), owner, mode)
    {
    }

    internal PendingFile(string target, string path, FileStatus? owner, UnixFileMode mode)
    {
        (this.target, Path) = (target, path);
        file = new FileStream(Path, new FileStreamOptions
        {
            Mode = FileMode.CreateNew,
            Access = FileAccess.Write,
            Share = FileShare.ReadWrite,
            BufferSize = 0,
            UnixCreateMode = AtomicFile.Private,
        });
        try
        {
            if (owner is { } status)
            {
                PosixFile.SetOwner(file.SafeFileHandle, Path, status.Uid, status.Gid);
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

    /// <summary>The endings of files that a writer may leave beside this one. They are removed with it.</summary>
    public IReadOnlyList<string> SideFiles { get; init; } = [];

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

    /// <param name="overwrite">If false, an existing target stays and an <see cref="IOException"/> is thrown.</param>
    /// <param name="durable">Return only once the file and its name would survive a power cut.</param>
    public void Publish(bool overwrite, bool durable = true)
    {
        file.Flush(flushToDisk: durable);
        file.Dispose();
        if (overwrite)
        {
            File.Move(Path, target, overwrite: true);
        }
        else
        {
            PosixFile.MoveToNew(Path, target);
        }

        if (durable)
        {
            PosixFile.SyncFolderOf(target);
        }
    }

    public void Dispose()
    {
        file.Dispose();
        foreach (var ending in SideFiles.Prepend(""))
        {
            File.Delete(Path + ending);
        }
    }
}
