using Microsoft.Win32.SafeHandles;

namespace TokenManager.Gate.Nginx;

internal enum EntryKind
{
    Missing,
    File,
    Directory,

    /// <summary>A symbolic link, named pipe, socket or device. None of these is served or listed.</summary>
    Special,

    /// <summary>A directory on the way to the name is <see cref="Special"/>.</summary>
    BehindSpecial,
}

/// <summary>What was found at a path below the root.</summary>
/// <param name="Status">For a missing name, that of the last thing that exists on the way to it.</param>
internal readonly record struct Entry(EntryKind Kind, FileStatus Status)
{
    public static Entry Of(FileStatus status) =>
        new(status.IsDirectory ? EntryKind.Directory : status.IsRegular ? EntryKind.File : EntryKind.Special, status);

    /// <summary>The entity tag, as NGINX makes it for a download.</summary>
    public string ETag => $"\"{Status.Modified:x}-{Status.Size:x}\"";
}

/// <summary>
/// The directory that NGINX serves. The gate only reads it. Each path is opened one component at a time, so no symbolic link
/// is followed, even one that appears meanwhile. Every method throws <see cref="IOException"/> where the gate may not look.
/// </summary>
internal sealed class FileTree(string root)
{
    // A search holds one descriptor for each level.
    private const int MaxDepth = 256;

    /// <summary>The root's path, with one character for each byte.</summary>
    public string Root { get; } = FileAt.BytesOf(root);

    /// <exception cref="BadInputException">The root is not a directory that this account can search.</exception>
    public void ThrowIfHidden()
    {
        try
        {
            OpenRoot().Dispose();
        }
        catch (IOException)
        {
            throw new BadInputException(
                $"{root} is not a directory that this account can enter",
                $"set root to NGINX's, and check the way to it: namei -l {Printable.ShellWord(root)}");
        }
    }

    public Entry Find(ServedPath path)
    {
        using var found = Open(path.Components, out var entry);
        return entry;
    }

    /// <summary>The files and directories in a directory, sorted by name.</summary>
    public List<(string Name, Entry Entry)> List(ServedPath directory)
    {
        using var folder = OpenDirectory(directory.Components);
        return
        [
            .. EntriesOf(folder)
                .Where(child => child.Entry.Kind != EntryKind.Special)
                .OrderBy(child => child.Name, StringComparer.Ordinal),
        ];
    }

    /// <summary>The URL path of the first <see cref="EntryKind.Special"/> anywhere below a directory, or null.</summary>
    public string? FindSpecialIn(ServedPath directory, CancellationToken cancellation)
    {
        using var folder = OpenDirectory(directory.Components);
        return FindSpecialIn(folder, depth: 0, cancellation) is { } below
            ? directory.AsDirectory().Href + ServedPath.Escape(below)
            : null;
    }

    /// <summary>Opens a regular file for reading.</summary>
    public SafeFileHandle OpenFile(ServedPath path)
    {
        using var parent = OpenDirectory(path.Components.SkipLast(1));
        var file = FileAt.OpenNoFollow(parent, path.Components[^1], Libc.O_RDONLY | Libc.O_NONBLOCK | Libc.O_NOCTTY);
        if (file is null || !FileAt.StatusOf(file).IsRegular)
        {
            file?.Dispose();
            throw new IOException("it is no longer a file");
        }

        return file;
    }

    private static IEnumerable<(string Name, Entry Entry)> EntriesOf(SafeFileHandle folder)
    {
        foreach (var name in FileAt.NamesIn(folder))
        {
            // A name may be deleted while the others are looked at.
            if (FileAt.StatusOf(folder, name) is { } status)
            {
                yield return (name, Entry.Of(status));
            }
        }
    }

    private static string? FindSpecialIn(SafeFileHandle folder, int depth, CancellationToken cancellation)
    {
        foreach (var (name, entry) in EntriesOf(folder))
        {
            cancellation.ThrowIfCancellationRequested();
            if (entry.Kind == EntryKind.Special)
            {
                return name;
            }

            if (entry.Kind == EntryKind.Directory)
            {
                using var child = depth < MaxDepth
                    ? FileAt.OpenNoFollow(folder, name, Libc.O_PATH)
                    : throw new IOException($"it is more than {MaxDepth} directories deep, so take it in parts");
                if (child is not null && FindSpecialIn(child, depth + 1, cancellation) is { } below)
                {
                    return $"{name}/{below}";
                }
            }
        }

        return null;
    }

    // The root itself may be a link. A missing root is an error: otherwise every file would seem free to create.
    private SafeFileHandle OpenRoot() =>
        FileAt.OpenNoFollow(null, Root + "/.", Libc.O_PATH) ?? throw new IOException("its root is gone");

    private SafeFileHandle OpenDirectory(IEnumerable<string> components)
    {
        var folder = Open(components, out var entry);
        if (entry.Kind != EntryKind.Directory)
        {
            folder.Dispose();
            throw new IOException("it is no longer a directory");
        }

        return folder;
    }

    /// <summary>Opens the deepest component of the path that exists.</summary>
    private SafeFileHandle Open(IEnumerable<string> components, out Entry entry)
    {
        var current = OpenRoot();
        try
        {
            entry = Entry.Of(FileAt.StatusOf(current));
            foreach (var name in components)
            {
                if (entry.Kind != EntryKind.Directory || FileAt.OpenNoFollow(current, name, Libc.O_PATH) is not { } next)
                {
                    entry = entry with { Kind = entry.Kind == EntryKind.Special ? EntryKind.BehindSpecial : EntryKind.Missing };
                    break;
                }

                current.Dispose();
                current = next;
                entry = Entry.Of(FileAt.StatusOf(current));
            }

            return current;
        }
        catch (IOException)
        {
            current.Dispose();
            throw;
        }
    }
}
