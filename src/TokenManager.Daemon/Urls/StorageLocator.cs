using System.Collections.Concurrent;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Urls;

/// <summary>The part of a storage that one token is for: all of plain storage, or one base path of a federation.</summary>
/// <param name="Prefixes">Where the issuer's paths begin.</param>
internal sealed record StoragePart(StorageSettings Storage, Name Provider, string Prefixes);

/// <param name="Path">From where the issuer's paths begin.</param>
/// <param name="ReadDepth">The most components that a scope to read it should keep.</param>
internal sealed record StoredObject(StoragePart Part, ScopePath Path, int? ReadDepth);

/// <summary>Finds which storage holds a URL, and so which provider guards it.</summary>
internal sealed class StorageLocator(TimeProvider time) : IDisposable
{
    // By the settings that they were made with, so that a reload keeps what the directors have said.
    private readonly ConcurrentDictionary<(Uri Federation, string? CaFile), DirectorCache> directors = [];

    /// <returns>Null if the URL gets no token: no storage covers it, or it is public.</returns>
    public async Task<StoredObject?> FindAsync(
        string text, bool writes, DaemonConfiguration settings, CancellationToken cancellation)
    {
        var url = Requests.Url(text);
        var (storage, path) = settings.Storage
            .SelectMany(storage => storage.Urls.Select(prefix => (Storage: storage, Path: url.Below(prefix))))
            .Where(match => match.Path is not null).OrderBy(match => match.Path!.Depth).FirstOrDefault();
        if (storage is null || path is null)
        {
            return null;
        }

        if (storage.Federation is not { } federation)
        {
            return new StoredObject(
                new StoragePart(storage, storage.Provider!, string.Join(' ', storage.Urls)), path, storage.Depth);
        }

        var director = directors.GetOrAdd(
            (federation, storage.CaFile), key => new DirectorCache(new Director(key.Federation, key.CaFile, time), time));
        var answer = (await director.FindAsync(path, writes, cancellation)).OrRefuse();
        if (!writes && !answer.ReadsNeedToken)
        {
            return null;
        }

        var (provider, basePath) = ChooseProvider(answer, storage, settings);
        var prefixes = string.Join(' ', storage.Urls.Select(root => root with { Path = basePath }));
        return new StoredObject(
            new StoragePart(storage, provider, prefixes), path.RelativeTo(basePath)!, storage.Depth ?? answer.ScopeDepth);
    }

    public void Dispose()
    {
        foreach (var director in directors.Values)
        {
            director.Dispose();
        }
    }

    // A director only chooses among the configured providers. The daemon never calls an issuer for having been named by one.
    private static (Name, ScopePath) ChooseProvider(DirectorAnswer answer, StorageSettings storage, DaemonConfiguration settings)
    {
        var matches =
            from accepted in answer.Issuers
            from provider in settings.Providers.Select(
                provider => provider.Policy).OrderBy(p => p.Name != settings.DefaultProvider)
            where provider.Client.Issuer.TrimEnd('/') == accepted.Issuer.TrimEnd('/')
                && (storage.Provider ?? provider.Name) == provider.Name
            select (provider.Name, accepted.BasePath);
        var issuers = Printable.Line(Text.List(answer.Issuers.Select(accepted => accepted.Issuer).Distinct()), 400);
        return matches.Cast<(Name, ScopePath)?>().FirstOrDefault() ?? throw new RefusedException(new Refusal(
            Reason.UnknownProvider,
            $"{Printable.Excerpt($"{answer.Namespace}")} in {storage.Name} takes tokens from {(
                issuers == "" ? "no issuer" : issuers)}, "
                + "and the daemon has no provider there",
            $"ask the operator to add a provider with that issuer, which [storage.{storage.Name}] may use"));
    }
}
