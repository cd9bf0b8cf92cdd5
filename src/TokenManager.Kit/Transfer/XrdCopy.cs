using System.Runtime.InteropServices;
using TokenManager.Kit.Processes;
using TokenManager.Kit.Tokens;

namespace TokenManager.Kit.Transfer;

/// <summary>Moves files by XRootD's own protocol, through this host's xrdcp. That gets its token from a private file.</summary>
internal sealed class XrdCopy(TransferTokens tokens, TransferSettings settings, TimeProvider time)
{
    /// <summary>xrdcp writes into a hidden folder, so that nothing has its name before it is whole.</summary>
    public async Task DownloadAsync(DataUrl url, bool insistsOnTls, string path, CancellationToken cancellation)
    {
        var hidden = Directory.CreateDirectory(
            Path.Join(Path.GetDirectoryName(Path.GetFullPath(path)), $".{Guid.NewGuid():N}.part"));
        try
        {
            var source = Address(url with { Path = url.Path.CutTo(url.Path.Depth) }, insistsOnTls);
            string[] options = settings.MovesDirectories ? ["--recursive"] : [];
            await RunAsync(url, [.. options, source, $"{hidden.FullName}/"], cancellation);

            // xrdcp makes nothing of a directory that holds no file.
            var fetched = Path.Join(hidden.FullName, LocalNames.Of(url));
            MoveInto(Path.Exists(fetched) ? fetched : Directory.CreateDirectory(fetched).FullName, path);
        }
        finally
        {
            hidden.Delete(recursive: true);
        }
    }

    public Task UploadAsync(string path, DataUrl url, bool insistsOnTls, CancellationToken cancellation) =>
        RunAsync(url, ["--path", Path.GetFullPath(path), Address(url, insistsOnTls)], cancellation);

    private static string Address(DataUrl url, bool insistsOnTls) =>
        $"{(insistsOnTls ? "roots" : "root")}://{url.Authority}/{Uri.UnescapeDataString($"{url.Path}")}";

    private static void MoveInto(string from, string to)
    {
        if (!Directory.Exists(from))
        {
            File.Move(from, to, overwrite: true);
            return;
        }

        Directory.CreateDirectory(to);
        Array.ForEach(Directory.GetFileSystemEntries(from), entry => MoveInto(entry, Path.Join(to, Path.GetFileName(entry))));
    }

    // The launcher takes SIGCHLD for itself, so System.Diagnostics.Process would never learn that xrdcp has ended.
    private static int Spawn(string[] arguments, string tokenFile)
    {
        using var words = new CStrings(arguments.Prepend("--nopbar").Prepend("xrdcp").Select(CStrings.Bytes));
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

    private async Task RunAsync(DataUrl url, string[] arguments, CancellationToken cancellation)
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
                    if (status == 0)
                    {
                        return;
                    }

                    throw new RefusedException(
                        Reason.Unspecified, $"xrdcp failed for {url}", $"see what it printed above, and {settings.RetryRemedy}");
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
