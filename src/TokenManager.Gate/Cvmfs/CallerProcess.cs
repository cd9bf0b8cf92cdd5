using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace TokenManager.Gate.Cvmfs;

/// <summary>The process that is reading the repository, as the kernel named it to CVMFS.</summary>
internal readonly record struct CallerId(uint User, uint Group, int Process);

/// <summary>That process's environment and its view of the files, which differs from ours if it is in a container.</summary>
internal sealed class CallerProcess : IDisposable
{
    private const int MaxBytes = 8 * 1024 * 1024;

    private readonly CallerId id;
    private readonly uint[] groups;
    private readonly string[] environment;
    private readonly SafeFileHandle root;
    private readonly SafeFileHandle workingDirectory;

    /// <exception cref="IOException">The process is gone, or is another user's.</exception>
    public CallerProcess(CallerId id)
    {
        // Read everything through one /proc handle. It fails once the process ends, even if the pid is used again.
        using var process = FileAt.Open(null, $"/proc/{id.Process}", Libc.O_PATH);
        this.id = id;
        try
        {
            environment = Read(process, "environ").Split('\0');
            (root, workingDirectory) = (FileAt.Open(process, "root", Libc.O_PATH), FileAt.Open(process, "cwd", Libc.O_PATH));
        }
        catch (UnauthorizedAccessException)
        {
            // A process that is not dumpable shows these only to CAP_SYS_PTRACE. That leaves its user's default places.
            (environment, IsHidden) = ([$"XDG_RUNTIME_DIR=/run/user/{id.User}"], true);
            root = workingDirectory = FileAt.Open(null, "/", Libc.O_PATH);
        }

        var status = Read(process, "status").Split('\n');
        groups = Numbers(status, "Groups:");
        if (Numbers(status, "Uid:") is not [_, _, _, var fileSystemUser] || fileSystemUser != id.User)
        {
            throw new IOException("it belongs to another user");
        }
    }

    /// <summary>True if its environment and its view of the files could not be read.</summary>
    public bool IsHidden { get; }

    /// <summary>Gives this process the caller's user and groups, for good.</summary>
    /// <exception cref="IOException">It cannot.</exception>
    public void AssumeIdentity()
    {
        // A repository that a user has mounted has a helper of that user's, with no rights to give up.
        if (Libc.geteuid() == id.User && id.User != 0)
        {
            return;
        }

        if (Libc.setgroups((nuint)groups.Length, groups) != 0
            || Libc.setresgid(id.Group, id.Group, id.Group) != 0
            || Libc.setresuid(id.User, id.User, id.User) != 0)
        {
            throw new IOException($"the helper cannot take its user's rights: {Marshal.GetLastPInvokeErrorMessage()}");
        }
    }

    public string? Variable(string name) =>
        environment.FirstOrDefault(entry => entry.StartsWith($"{name}=", StringComparison.Ordinal))?[(name.Length + 1)..];

    /// <inheritdoc cref="OpenTokenFile"/>
    public Stream Open(string path, uint? owner)
    {
        // No link may lead out of the caller's root, and no pipe or terminal may keep us waiting.
        var (start, within) = path.StartsWith('/') ? (root, FileAt.RESOLVE_IN_ROOT) : (workingDirectory, FileAt.RESOLVE_BENEATH);
        var file = FileAt.Open(
            start, path, Libc.O_RDONLY | Libc.O_NONBLOCK | Libc.O_NOCTTY, within | FileAt.RESOLVE_NO_MAGICLINKS);
        var problem = FileAt.StatusOf(file) switch
        {
            not { IsRegular: true } => "it is not a regular file",
            { Uid: not 0 and var actual } when owner is not null && actual != owner => "it belongs to another user",
            _ => null,
        };
        if (problem is not null)
        {
            file.Dispose();
            throw new IOException(problem);
        }

        return new FileStream(file, FileAccess.Read, bufferSize: 0);
    }

    public void Dispose()
    {
        root.Dispose();
        workingDirectory.Dispose();
    }

    private static uint[] Numbers(string[] status, string label) =>
    [
        .. status.First(line => line.StartsWith(label, StringComparison.Ordinal))[label.Length..]
            .Split(default(char[]), StringSplitOptions.RemoveEmptyEntries)
            .Select(word => uint.Parse(word, CultureInfo.InvariantCulture)),
    ];

    private static string Read(SafeFileHandle process, string name)
    {
        using var file = new FileStream(FileAt.Open(process, name, Libc.O_RDONLY), FileAccess.Read, bufferSize: 0);
        var bytes = GC.AllocateUninitializedArray<byte>(MaxBytes);
        return Encoding.UTF8.GetString(bytes, 0, file.ReadAtLeast(bytes, MaxBytes, throwOnEndOfStream: false));
    }
}
