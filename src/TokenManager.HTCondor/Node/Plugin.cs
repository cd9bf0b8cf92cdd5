using System.Text;

namespace TokenManager.HTCondor.Node;

/// <summary>The transfer plugin for https+token:// URLs, in HTCondor's protocol for plugins that take many files.</summary>
internal static class Plugin
{
    public const string Method = "token";

    /// <summary>
    /// A dummy input of every strict run. It makes the plugin run, and check first that it can reach the daemon.
    /// </summary>
    public const string CheckUrl = $"{Scheme}ticket/.token-manager-reached";

    private const string Scheme = $"https+{Method}://";

    /// <summary>The answer to -classad, with which a starter queries each plugin that is installed on its node.</summary>
    public static string Describe(string version) =>
        "MultipleFileSupport = true\nPluginType = \"FileTransfer\"\n"
        + $"PluginVersion = \"{version}\"\nSupportedMethods = \"{Method}\"";

    public static async Task<int> RunAsync(string inputFile, string outputFile, Phase phase, TimeProvider time)
    {
        var wanted = BracketedAds.Read(File.ReadAllBytes(inputFile))
            .Where(ad => ad.ContainsKey("Url") && ad.ContainsKey("LocalFileName"))
            .Select(ad => (Url: ad["Url"], File: ad["LocalFileName"]))
            .OrderBy(transfer => transfer.Url != CheckUrl);
        var (report, code) = (new StringBuilder(), ExitCode.Done);
        var run = new Lazy<NodeRun>(() => new NodeRun(time));
        var (isUpload, setting) = phase == Phase.StageOut ? (true, "stage_out_token") : (false, "stage_in_token");
        var tokens = new TransferTokens(() => run.Value.Daemon.GetTokensAsync(phase), setting, time) { ChoosesByAudience = true };
        var settings = new TransferSettings("release the job")
        {
            // Giving up at stage-out throws the computation away.
            RetryFor = since => isUpload ? run.Value.Daemon.Waits.Grace(since) : TimeSpan.Zero,
        };
        using var engine = new TransferEngine(tokens, settings, time);
        string? stoppedBy = null;
        foreach (var (url, file) in wanted)
        {
            var (began, bytes, error) = (time.GetUtcNow(), 0L, (string?)null);
            if (stoppedBy is not null)
            {
                // The protocol wants a result for each file. HTCondor may show only the last result, so repeat the cause.
                report.Append(Result(url, file, phase, 0, $"not tried, as another file failed: {stoppedBy}", began, began));
                continue;
            }

            try
            {
                if (isUpload && StartScript.WhyNotStarted(run.Value.Sandbox) is { } cause)
                {
                    throw new RequeueException(new() { Message = $"it has not run: {cause}" });
                }

                bytes = url == CheckUrl ? await CheckAsync(run.Value, file)
                    : isUpload && !Path.Exists(file) ? throw NotWritten(file)
                    : await MoveAsync(engine, ToHttps(url).AbsoluteUri, file, isUpload);
            }
            catch (RequeueException e)
            {
                // htcondor.conf releases a job that is held for this exit code.
                (error, code) = ($"the job goes back to the queue: {e.Message}", ExitCode.TemporaryFailure);
            }
            catch (Exception e) when (Failure.Of(e) is { } refusal)
            {
                (error, code) = (refusal.ToLine(), ExitCode.Failure);
            }

            report.Append(Result(url, file, phase, bytes, error, began, time.GetUtcNow()));

            // Input is of no use unless it is all there. Of the output, as much as possible is saved.
            if (error is not null && (phase == Phase.StageIn || code == ExitCode.TemporaryFailure))
            {
                stoppedBy = error;
            }
        }

        // Overwrite in place and truncate afterwards: the starter has reserved space in this file, in case the disk fills up.
        using var output = new FileStream(outputFile, FileMode.OpenOrCreate, FileAccess.Write);
        output.Write(Encoding.UTF8.GetBytes(report.ToString()));
        output.SetLength(output.Position);
        return code;
    }

    private static async Task<long> CheckAsync(NodeRun run, string file)
    {
        await run.Daemon.GetTokensAsync(Phase.Unspecified);
        File.Create(file).Dispose();
        await StartScript.InstallAsync(run.Sandbox, run.Ad);
        return 0;
    }

    private static BadInputException NotWritten(string file) =>
        new($"the job did not write {Path.GetFileName(file)}", "see its standard error, and check transfer_output_files");

    private static async Task<long> MoveAsync(TransferEngine engine, string url, string file, bool isUpload)
    {
        await (isUpload ? engine.UploadAsync([(url, file)], default) : engine.DownloadAsync([(url, file)], default));
        return new FileInfo(file).Length;
    }

    private static Uri ToHttps(string url) =>
        url.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
            && Uri.TryCreate($"https://{url[Scheme.Length..]}", UriKind.Absolute, out var https) && https.UserInfo == ""
            ? https
            : throw new BadInputException("this is not a URL that the plugin serves", $"write it as {Scheme}HOST[:PORT]/PATH");

    private static string Result(
        string url, string file, Phase phase, long bytes, string? error, DateTimeOffset began, DateTimeOffset ended) =>
        $"[ TransferUrl = {BracketedAds.Quote(url)}; TransferFileName = {BracketedAds.Quote(file)}; "
        + $"TransferProtocol = \"{Method}\"; TransferType = \"{(phase == Phase.StageOut ? "upload" : "download")}\"; "
        + $"TransferStartTime = {began.ToUnixTimeSeconds()}; TransferEndTime = {ended.ToUnixTimeSeconds()}; "
        + $"TransferFileBytes = {bytes}; TransferTotalBytes = {bytes}; "
        + (error is null
            ? "TransferSuccess = true ]\n"
            : $"TransferSuccess = false; TransferError = {BracketedAds.Quote($"Token Manager: {error}")} ]\n");
}
