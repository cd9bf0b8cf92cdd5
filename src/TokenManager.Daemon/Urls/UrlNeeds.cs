using System.Buffers.Binary;
using System.Diagnostics.CodeAnalysis;
using System.Security.Cryptography;
using System.Text;
using TokenManager.Core;
using TokenManager.Core.Grants;
using TokenManager.Core.Jobs;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;

namespace TokenManager.Daemon.Urls;

/// <summary>A need, and the URLs that it came from, as they were spelled.</summary>
internal sealed record DerivedNeed(DeclaredNeed Declared, IReadOnlyList<string> Urls);

internal sealed record Derivation(IReadOnlyList<DerivedNeed> Needs, IReadOnlyList<string> WithoutToken);

/// <summary>Derives needs from a request's URLs: one for each phase and storage.</summary>
internal sealed class UrlNeeds(StorageLocator locator, LiveConfiguration configuration)
{
    private const int MaxUrls = 10_000;

    public static bool NamesAny([NotNullWhen(true)] V1.Urls? urls) => urls is not null && Uses(urls).Any();

    /// <summary>Tells one set of URLs from another, whatever their order. Never 0.</summary>
    public static long Digest(V1.Urls urls)
    {
        var lines = Uses(urls).Select(use => $"{use}").Distinct().Order(StringComparer.Ordinal)
            .Append($"{urls.CredentialName} {urls.MaxLife?.Seconds} {urls.StageOutMaxLife?.Seconds} {urls.FoldWrites}");
        return BinaryPrimitives.ReadInt64LittleEndian(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\n', lines)))) | 1;
    }

    public async Task<Derivation> DeriveAsync(OwnerServices owner, V1.Urls urls, CancellationToken cancellation)
    {
        var (settings, uses) = (configuration.Current, Uses(urls).Distinct().ToList());
        if (uses.Count > MaxUrls)
        {
            throw new RefusedException(new Refusal(
                Reason.LimitReached,
                    $"a request may name at most {MaxUrls} URLs", "name their directories, with a slash at the end"));
        }

        var found = new List<(UrlUse Use, StoredObject? Object)>();
        foreach (var use in uses)
        {
            found.Add((use, await locator.FindAsync(use.Url, use.Writes, settings, cancellation)));
        }

        var needs = new List<DerivedNeed>();
        foreach (var group in found.Where(f => f.Object is not null).GroupBy(f => (f.Use.Phase, f.Object!.Part)))
        {
            var (phase, (storage, provider, prefixes)) = group.Key;
            var need = owner.Needs.Derive(new StorageUse(
                new CredentialKey(provider, Requests.CredentialName(urls.CredentialName)),
                storage.Audience is { } audience ? new([audience]) : storage.Federation is null ? AudienceSet.Empty : null,
                [.. group.SelectMany(f => Accesses(f.Object!, f.Use.Writes, urls.FoldWrites))])).OrRefuse();
            var life = Requests.MaxLife((phase == Phase.StageOut ? urls.StageOutMaxLife : null) ?? urls.MaxLife);
            var label = Enumerable.Range(1, int.MaxValue).Select(n => storage.Name.With(n == 1 ? "" : $"-{n}"))
                .First(label => !needs.Exists(other => other.Declared.Phase == phase && other.Declared.Label == label));
            var target = new TokenTarget(prefixes, storage.Federation?.AbsoluteUri);
            var named = group.Select(f => f.Use.Url).Distinct();
            needs.Add(new(new(phase, label, need with { MaxLife = life }) { Target = target }, [.. named]));
        }

        return new Derivation(needs, [.. found.Where(f => f.Object is null).Select(f => f.Use.Url).Distinct()]);
    }

    /// <summary>The need of a request for one token, which names either a need or URLs.</summary>
    public async ValueTask<Need> SingleAsync(OwnerServices owner, V1.Need? need, V1.Urls? urls, CancellationToken cancellation)
    {
        if (!NamesAny(urls))
        {
            return Requests.Need(need, configuration.Current);
        }

        if (need is { Scopes.Count: > 0 } or { Audience.Length: > 0 } || urls.Inputs.Count + urls.Outputs.Count > 0)
        {
            throw RefusedException.BadInput(
                "a token is for URLs to read and write, or for scopes and an audience", "name only one of the two");
        }

        return await DeriveAsync(owner, urls, cancellation) switch
        {
            { WithoutToken: [var url, ..] } => throw new RefusedException(new Refusal(
                Reason.NotFound,
                $"{DataUrl.Parse(url)} gets no token: it is public, or no storage in the daemon's configuration covers it",
                "run: tokenctl providers")),
            { Needs: [{ Declared.Need: var only }] } when need is { Provider.Length: > 0 }
                && need.Provider != $"{only.Credential.Provider}"
                => throw RefusedException.BadInput($"these URLs take tokens from {only.Credential.Provider}", "name no provider"),
            { Needs: [var only] } => only.Declared.Need,
            var several => throw RefusedException.BadInput(
                $"these URLs need a token each for {Text.List(several.Needs.Select(derived => derived.Declared.Label))}",
                "ask for each storage's URLs apart"),
        };
    }

    private static IEnumerable<UrlUse> Uses(V1.Urls urls) =>
    [
        .. urls.Inputs.Select(url => new UrlUse(Phase.StageIn, url, Writes: false)),
        .. urls.Reads.Select(url => new UrlUse(Phase.Execute, url, Writes: false)),
        .. urls.Writes.Select(url => new UrlUse(Phase.Execute, url, Writes: true)),
        .. urls.Outputs.Select(url => new UrlUse(Phase.StageOut, url, Writes: true)),
    ];

    // A director's depth is advice for reading. Only the site's own depth, or the owner, may widen a scope that writes.
    private static IEnumerable<PathAccess> Accesses(StoredObject stored, bool writes, bool foldWrites) => writes
        ? stored.Part.Storage.WriteScopes.Select(name => new PathAccess(name, stored.Path, stored.Part.Storage.Depth, foldWrites))
        : [new PathAccess("storage.read", stored.Path, stored.ReadDepth, MayFold: true)];

    private sealed record UrlUse(Phase Phase, string Url, bool Writes);
}
