using System.Diagnostics;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.TokenFiles;

/// <summary>
/// A token file outside any job. Its keeper is a tokenctl process with a watch at the daemon. The daemon allows one watch for
/// each file and can end it, so there is no lock file or process id on disk that could go stale.
/// </summary>
internal sealed class FreshTokenFile(Invocation call, string path)
{
    private readonly TokenFileKeeper file = new(path) { BeforeWrite = OwnPlace.RequireOwnOrAbsent };

    public void Write(AccessToken token) => file.Write(token, CStrings.Bytes($"{token.Value}\n"));

    /// <returns>False if there was no keeper.</returns>
    public async Task<bool> StopAsync() =>
        (await call.CallAsync(call.Client.Credentials.StopTokenWatchAsync, new StopTokenWatchRequest { Purpose = path })).Stopped;

    /// <summary>Returns once the keeper has its watch.</summary>
    public async Task StartInBackgroundAsync(GetCredentialTokenRequest request)
    {
        static IEnumerable<string> Each(string option, IEnumerable<string> values) =>
            values.Where(value => value != "").Select(value => $"{option}={value}");
        string[] arguments =
        [
            "get", "--keep-fresh", "--foreground", $"--out={path}", $"--socket={Path.GetFullPath(call.Client.SocketPath)}",
            .. Each("--provider", [request.Need.Provider]), .. Each("--name", [request.Need.CredentialName]),
            .. Each("--scope", request.Need.Scopes), .. Each("--audience", [request.Need.Audience]),
            .. Each("--read", request.Urls.Reads), .. Each("--write", request.Urls.Writes),
        ];

        // With its own pipes, the keeper holds open neither a terminal nor a pipe that a script or cron is waiting on.
        using var keeper = Process.Start(new ProcessStartInfo(Environment.ProcessPath!, arguments)
        {
            WorkingDirectory = "/",
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        if (await keeper.StandardError.ReadLineAsync() is var first && first != Started)
        {
            throw new RefusedException(
                Reason.Unspecified, $"{path} is written, but is not being renewed: {first ?? "the keeper ended"}", "try again");
        }
    }

    /// <summary>Renews the file until the watch is stopped or replaced, through lapses and restarts of the daemon.</summary>
    public async Task<int> KeepAsync(GetCredentialTokenRequest request)
    {
        // In a session of its own, the keeper gets no hang-up when the user logs out.
        if (!Terminal.IsInteractive)
        {
            _ = Libc.setsid();
        }

        using var over = new CancellationTokenSource();
        var keeping = file.KeepInPlaceAsync(call.Time, over.Token);
        var isFirst = true;
        var watch = new WatchTokenRequest { Need = request.Need, Urls = request.Urls, Purpose = path };
        await foreach (var update in call.Client.WatchTokenAsync(watch))
        {
            var problem = update.Token is { } token ? TryWrite(token) : update.Problem;

            // In the background, only the first line has a reader. tokenctl status shows the daemon's refusals.
            Terminal.Error.Write((isFirst ? $"{Started}\n" : "") + (problem is null ? "" : $"{problem.ToLine()}\n"));
            isFirst = false;
        }

        await over.CancelAsync();
        await keeping.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return ExitCode.Done;
    }

    private string Started => Printable.Line($"Keeping {path} fresh.");

    private Refusal? TryWrite(AccessToken token)
    {
        try
        {
            Write(token);
            return null;
        }
        catch (Exception e) when (Failure.Of(e) is { } refusal)
        {
            return refusal;
        }
    }
}
