using TokenManager.TokenServer.Keys;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Commands;

/// <summary>Commands for the keys. A running server sees their effect at once.</summary>
internal static class KeyCommands
{
    public static async Task InitAsync(ServerSettings settings)
    {
        await using var store = await ServerStore.OpenAsync(settings.StateDir);
        if (!store.Keys.Any() && MasterKey.CreateIfMissing(settings.MasterKeyFile))
        {
            var path = Printable.Line(settings.MasterKeyFile);
            Console.WriteLine($"Created the master key {path}. Keep a copy apart from state_dir.");
        }

        await ShowAsync(await UnlockAsync(settings, store), store);
    }

    /// <param name="mode">Null only shows the keys.</param>
    public static async Task RotateAsync(ServerSettings settings, RotationMode? mode)
    {
        await using var store = await ServerStore.OpenAsync(settings.StateDir);
        var ring = await UnlockAsync(settings, store);
        if (mode is not null)
        {
            await ring.RotateAsync(store, mode.Value);
        }

        await ShowAsync(ring, store);
    }

    private static async Task<SigningKeyRing> UnlockAsync(ServerSettings settings, ServerStore store)
    {
        var ring = new SigningKeyRing(settings, MasterKey.Load(settings.MasterKeyFile), TimeProvider.System);
        await ring.UnlockAsync(store);
        return ring;
    }

    private static async Task ShowAsync(SigningKeyRing ring, ServerStore store)
    {
        var timeline = await ring.ReadAsync(store);
        foreach (var key in timeline.Published)
        {
            var state = key == timeline.Signing ? $"signing since {key.SignsFrom:u}"
                : timeline.Waiting.Contains(key) ? $"published, and signs from {key.SignsFrom:u}"
                : $"retired, and published until {timeline.PublishedUntil(key):u}";
            Console.WriteLine($"{key.Id}  {key.Algorithm}  {state}");
        }
    }
}
