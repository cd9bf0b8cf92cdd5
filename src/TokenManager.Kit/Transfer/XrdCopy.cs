using System.Runtime.InteropServices;
using TokenManager.Kit.Processes;
using TokenManager.Kit.Tokens;
using TokenManager.SciTokens;

namespace TokenManager.Kit.Transfer;

/// <summary>Moves files by XRootD's own protocol, through this host's xrdcp. That gets its token from a private file.</summary>
internal sealed class XrdCopy(TransferTokens tokens, TransferSettings settings, TimeProvider time)
{
    public async Task DownloadAsync(DataUrl url, bool insistsOnTls, string path, CancellationToken cancellation)
    {
        var partial = LocalNames.PartialOf(path);
        try
        {
            await CopyAsync(url, [Address(url, insistsOnTls), partial], cancellation);
            File.Move(partial, path, overwrite: true);
        }
        finally
        {
            File.Delete(partial);
        }
    }

    public Task UploadAsync(string path, DataUrl url, bool insistsOnTls, CancellationToken cancellation) =>
        CopyAsync(url, ["--path", Path.GetFullPath(path), Address(url, insistsOnTls)], cancellation);

    /// <summary>Lists with xrdfs, since xrdcp's own --recursive does not work on a roots:// URL.</summary>
    /// <returns>Null if the URL is a file's, or cannot be listed.</returns>
    public async Task<List<(string Name, bool IsDirectory)>?> ListAsync(
        DataUrl url, bool insistsOnTls, CancellationToken cancellation)
    {
        var (listing, directory) = (Path.GetTempFileName(), Uri.UnescapeDataString($"{url.Path}").TrimEnd('/'));
        try
        {
            var server = Address(url with { Path = ScopePath.Root }, insistsOnTls).TrimEnd('/');
            string[] command =
                ["/bin/sh", "-c", """exec xrdfs "$1" ls -l "$2" >"$3" 2>&1""", "sh", server, $"{directory}/", listing];
            if (!await RunAsync(url, command, cancellation))
            {
                return null;
            }

            // A line begins with the entry's type, and ends with its whole path. Of a file, the one line is the file's own.
            var entries = File.ReadLines(listing).Where(line => line.Contains(" /", StringComparison.Ordinal))
                .Select(line => (Path: line[(line.IndexOf(" /", StringComparison.Ordinal) + 1)..], IsDirectory: line[0] == 'd'))
                .Select(entry => (Name: entry.Path.StartsWith($"{directory}/", StringComparison.Ordinal)
                    ? entry.Path[directory.Length..].Trim('/') : "", entry.IsDirectory))
                .ToList();
            return entries.Exists(entry => entry.Name is "" or "." or ".." || entry.Name.Contains('/')) ? null : entries;
        }
        finally
        {
            File.Delete(listing);
        }
    }

    private static string Address(DataUrl url, bool insistsOnTls) =>
        $"{(insistsOnTls ? "roots" : "root")}://{url.Authority}/{Uri.UnescapeDataString($"{url.Path}")}";

    // The launcher takes SIGCHLD for itself, so System.Diagnostics.Process would never learn that xrdcp has ended.
    private static int Spawn(string[] arguments, string tokenFile)
    {
        using var words = new CStrings(arguments.Select(CStrings.Bytes));
        using var environment = new CStrings(CStrings.OwnEnvironment()
            .Where(entry => !entry.AsSpan().StartsWith("BEARER_TOKEN"u8))
            .Append(CStrings.Bytes($"BEARER_TOKEN_FILE={tokenFile}")));
        var attributes = Libc.NewStruct();
        _ = Libc.posix_spawnattr_init(attributes);
        _ = Libc.posix_spawnattr_setflags(attributes, Libc.POSIX_SPAWN_SETSIGMASK);
        var error = Libc.posix_spawnp(out var id, words.Pointers[0], 0, attributes, words.Pointers, environment.Pointers);
        return error != 0
            ? throw new BadInputException(
                $"a root:// URL needs xrdcp, which cannot be run: {Marshal.GetPInvokeErrorMessage(error)}",
                "install xrootd-client, or name the storage's https URL")
            : id;
    }

    private async Task CopyAsync(DataUrl url, string[] arguments, CancellationToken cancellation)
    {
        if (!await RunAsync(url, ["xrdcp", "--nopbar", .. arguments], cancellation))
        {
            throw new RefusedException(
                Reason.Unspecified, $"xrdcp failed for {url}", $"see what it printed above, and {settings.RetryRemedy}");
        }
    }

    private async Task<bool> RunAsync(DataUrl url, string[] arguments, CancellationToken cancellation)
    {
        var folder = Directory.CreateTempSubdirectory("tokenctl-");
        var (tokenFile, id) = (Path.Join(folder.FullName, "token"), 0);
        try
        {
            // xrdcp reads the file again whenever it connects, so the file is kept fresh while it runs.
            for (var (pause, rounds) = (5, 0); ; pause = Math.Min(pause * 2, 200), rounds++)
            {
                if (rounds % 10 == 0)
                {
                    AtomicFile.Write(tokenFile, (await tokens.ForAsync(url)).FirstOrDefault()?.Value ?? OwnPlace.NoToken);
                }

                id = id == 0 ? Spawn(arguments, tokenFile) : id;
                if (Libc.waitpid(id, out var status, Libc.WNOHANG) != 0)
                {
                    id = 0;
                    return status == 0;
                }

                await Task.Delay(TimeSpan.FromMilliseconds(pause), time, cancellation);
            }
        }
        finally
        {
            if (id != 0 && Libc.kill(id, UnixSignal.Terminate) == 0)
            {
                _ = Libc.waitpid(id, out _, 0);
            }

            folder.Delete(recursive: true);
        }
    }
}
