using System.Text;

namespace TokenManager.Gate;

/// <summary>What has a given name below the root.</summary>
internal enum Entry
{
    Missing,
    File,
    Directory,

    /// <summary>The name, or a directory on the way to it, is a symbolic link.</summary>
    Link,

    /// <summary>The gate may not look.</summary>
    Hidden,
}

/// <summary>The directory that NGINX serves. The gate looks at names in it, and never opens a file.</summary>
internal sealed class FileTree(string root)
{
    /// <summary>The root's path, with one character for each byte.</summary>
    public string Root { get; } = Encoding.Latin1.GetString(Encoding.UTF8.GetBytes(root));

    /// <exception cref="BadInputException">The root is not a directory that this account can search.</exception>
    public void ThrowIfHidden()
    {
        if (Look(Root + "/.") != Entry.Directory)
        {
            throw new BadInputException(
                $"{root} is not a directory that this account can enter",
                $"set root to NGINX's, and check the way to it: namei -l {Printable.ShellWord(root)}");
        }
    }

    public Entry Find(ServedPath path)
    {
        // If the root itself is out of sight, every file would seem to be missing, and so free to be overwritten.
        if (Look(Root + "/.") != Entry.Directory)
        {
            return Entry.Hidden;
        }

        var (name, entry) = (Root, Entry.Directory);
        foreach (var component in path.Components)
        {
            if (entry != Entry.Directory)
            {
                return entry == Entry.File ? Entry.Missing : entry;
            }

            entry = Look(name += $"/{component}");
        }

        return entry;
    }

    private static Entry Look(string name) => Libc.StatusOf(Encoding.Latin1.GetBytes(name + '\0'), out var error) switch
    {
        { IsDirectory: true } => Entry.Directory,
        { IsLink: true } => Entry.Link,
        not null => Entry.File,
        null => error is Libc.ENOENT or Libc.ENAMETOOLONG ? Entry.Missing : Entry.Hidden,
    };
}
