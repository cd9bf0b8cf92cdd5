using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Text;
using Microsoft.EntityFrameworkCore;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Keys;

/// <summary>How soon a new key takes over.</summary>
internal enum RotationMode
{
    AfterOverlap,
    Now,

    /// <summary>At once, and the others are withdrawn, with every token that they signed.</summary>
    Alone,
}

/// <summary>
/// The keys in the store. The store is read at each use, so a rotation by a command takes effect at once. The next key is made
/// lazily, by the first use after it is due. Publishing is a use, so no published key set lacks a due key.
/// </summary>
internal sealed class SigningKeyRing(ServerSettings settings, MasterKey master, TimeProvider time)
{
    private readonly ConcurrentDictionary<string, SigningKey> opened = [];

    private DateTime Now => time.GetUtcNow().UtcDateTime;

    /// <summary>Checks that the master key opens every key, and encrypts them all with the master key's current line.</summary>
    /// <returns>64 bytes for protecting grants.</returns>
    public async Task<byte[]> UnlockAsync(ServerStore store)
    {
        byte[]? grantKey = null;
        await store.ChangeKeysAsync(keys =>
        {
            foreach (var key in keys)
            {
                var plain = master.Open(key.Sealed, key.Id, out var isCurrent);
                key.Sealed = isCurrent ? key.Sealed : master.Seal(plain, key.Id);
                grantKey = key.Id == StoredKey.GrantKeyId ? plain : grantKey;
            }

            if (grantKey is null)
            {
                grantKey = RandomNumberGenerator.GetBytes(64);
                store.Keys.Add(Seal(StoredKey.GrantKeyId, "", grantKey, Now));
            }
        });
        await ReadAsync(store);
        return grantKey!;
    }

    public async Task<KeyTimeline> ReadAsync(ServerStore store)
    {
        var timeline = Timeline(await store.Keys.AsNoTracking().ToListAsync());
        if (timeline.Due is null && !timeline.Withdrawn.Any() && timeline.Signing.LongestLife >= settings.AccessTokenLife)
        {
            return timeline;
        }

        // Check again under the write lock, so that concurrent requests make only one new key.
        return Timeline(await store.ChangeKeysAsync(keys =>
        {
            var locked = Timeline(keys);
            store.Keys.RemoveRange(locked.Withdrawn);
            if (keys.Any(key => key.Id != StoredKey.GrantKeyId) && locked.Signing.LongestLife < settings.AccessTokenLife)
            {
                locked.Signing.LongestLife = settings.AccessTokenLife;
            }

            if (locked.Due is { } from)
            {
                store.Keys.RemoveRange(locked.Waiting);
                store.Keys.Add(Generate(from));
            }
        }));
    }

    public Task RotateAsync(ServerStore store, RotationMode mode) => store.ChangeKeysAsync(keys =>
    {
        store.Keys.RemoveRange(
            mode == RotationMode.Alone ? keys.Where(key => key.Id != StoredKey.GrantKeyId) : Timeline(keys).Waiting);
        store.Keys.Add(Generate(mode == RotationMode.AfterOverlap ? Now + settings.Keys.Overlap : Now));
    });

    public SigningKey Open(StoredKey key) => opened.GetOrAdd(
        key.Id, id => SigningKey.FromPem(Encoding.ASCII.GetString(master.Open(key.Sealed, id, out _)), id));

    /// <summary>The JSON Web Key Set.</summary>
    public async Task<string> PublishAsync(ServerStore store) =>
        SigningKey.PublicKeySet((await ReadAsync(store)).Published.Select(Open));

    private KeyTimeline Timeline(IEnumerable<StoredKey> keys) => new(keys, settings.Keys, Now);

    private StoredKey Generate(DateTime signsFrom)
    {
        using var key = SigningKey.Generate(settings.Keys.Algorithm);
        return Seal(key.Id, key.Algorithm, Encoding.ASCII.GetBytes(key.RevealPem()), signsFrom);
    }

    private StoredKey Seal(string id, string algorithm, byte[] secret, DateTime signsFrom) => new()
    {
        Id = id,
        Algorithm = algorithm,
        Sealed = master.Seal(secret, id),
        SignsFrom = signsFrom,
        LongestLife = settings.AccessTokenLife,
    };
}
