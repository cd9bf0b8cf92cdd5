using TokenManager.Core;
using TokenManager.Core.Persistence;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.Metrics;
using static TokenManager.Daemon.Messages.Findings;

namespace TokenManager.Daemon.Diagnosis;

/// <summary>Tries what the daemon depends on, as the daemon's own account, and says how to mend what fails.</summary>
internal sealed class Doctor(Broker broker, LiveConfiguration configuration, MetricsListener metrics)
{
    private const long LowOnSpace = 256L << 20;

    public async Task<IEnumerable<V1.Finding>> ExamineAsync(CancellationToken cancellation)
    {
        var providers =
            Task.WhenAll(configuration.Providers.Select(provider => new ProviderChecks(provider).RunAsync(cancellation)));
        List<V1.Finding> findings = [.. Configuration(), Key(), await StoreAsync(cancellation), .. Metrics()];
        findings.AddRange(configuration.Current.Store.Postgres is null ? [Space()] : []);
        return findings.Concat((await providers).SelectMany(found => found));
    }

    // The file as it is now, which is what the next restart will meet.
    private IEnumerable<V1.Finding> Configuration()
    {
        try
        {
            var file = ConfigurationFile.Load(configuration.Path);
            var unapplied = file.Providers.Select(p => p.Policy.Fingerprint)
                .SequenceEqual(configuration.Current.Providers.Select(p => p.Policy.Fingerprint))
                ? Array.Empty<string>()
                : ["a provider's settings or secret have changed on disk, but the old ones are still in force"];
            return [.. file.Warnings().Select(warning => Warning(warning, $"edit {configuration.Path}, then run tokenctl reload"))
                .Concat(unapplied.Select(warning => Warning(warning, "run: tokenctl reload")))
                .Concat(file.NeedsRestartFrom(configuration.Current)
                    .Select(warning => Warning(warning, "run: systemctl restart token-manager")))
                .DefaultIfEmpty(Ok("configuration", $"{configuration.Path} is valid, and its secrets are private"))];
        }
        catch (BadInputException e)
        {
            return e.Problems.Select(problem => Failed("configuration", problem.Message, problem.Remedy));
        }

        static V1.Finding Warning(string message, string remedy) => Findings.Warning("configuration", message, remedy);
    }

    private V1.Finding[] Metrics() => (configuration.Current.Metrics, metrics.Problem) switch
    {
        (null, _) => [],
        (var settings, null) => [Ok("metrics", $"they are at http://{settings.Listen}/metrics")],
        (_, var problem) => [Failed("metrics", problem, "free the port or change listen in [metrics], then run tokenctl reload")],
    };

    private V1.Finding Key()
    {
        var store = configuration.Current.Store;
        try
        {
            store.Check();
            return Ok("key and permissions", $"{store.MasterKeyFile} is private, and opens the store in {store}");
        }
        catch (BadInputException e)
        {
            return Failed("key and permissions", e.Problems[0].Message, e.Problems[0].Remedy);
        }
        catch (StoreException e)
        {
            return Failed("key and permissions", e.Message, e.Remedy);
        }
    }

    private async Task<V1.Finding> StoreAsync(CancellationToken cancellation)
    {
        try
        {
            // Pruning is a real write, and a harmless one.
            broker.Prune();
            return await broker.SavedAsync() is { } problem
                ? Failed("store", problem.Message, problem.Remedy)
                : Ok("store", $"it takes writes; {await broker.Store.VerifyAsync(cancellation)}");
        }
        catch (StoreException e)
        {
            return Failed("store", e.Message, e.Remedy);
        }
    }

    private V1.Finding Space()
    {
        var folder = configuration.Current.Store.StateDir;
        try
        {
            var free = new DriveInfo(folder).AvailableFreeSpace;
            var message = $"{free >> 20} MiB are free for {folder}";
            return free < LowOnSpace
                ? Warning("disk", message, "free some: with a full disk no token is renewed")
                : Ok("disk", message);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return Failed("disk", e.Message, $"check that {folder} is still there");
        }
    }
}
