using System.Security.Cryptography;
using Microsoft.Extensions.Time.Testing;
using Microsoft.IdentityModel.JsonWebTokens;
using TokenManager.SciTokens;
using TokenManager.TokenServer.Configuration;
using TokenManager.TokenServer.Keys;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Tests;

public sealed class KeyTests : IAsyncLifetime
{
    private readonly ServerRig rig = new();
    private readonly FakeTimeProvider time = new();

    public Task InitializeAsync() => Task.CompletedTask;

    public Task DisposeAsync() => rig.DisposeAsync();

    [Fact]
    public async Task A_key_is_published_before_it_signs_and_until_its_last_token_has_expired()
    {
        // The setting is lowered after the first key has signed, whose tokens still live a week.
        rig.Configure("access_token_life = '7d'");
        var (first, _) = await ReadAsync();
        rig.Configure("access_token_life = '1h'");

        Assert.Equal((first, 1), await ReadAsync(days: 88.9));
        Assert.Equal((first, 2), await ReadAsync(days: 0.2));
        Assert.Equal((first, 2), await ReadAsync(days: 0.9));
        var (second, published) = await ReadAsync(days: 0.2);
        Assert.Equal((false, 2), (second == first, published));
        Assert.Equal((second, 2), await ReadAsync(days: 6.8));
        Assert.Equal((second, 1), await ReadAsync(days: 0.2));

        // A server that was down when a key fell due still gives data servers the whole overlap.
        Assert.Equal((second, 2), await ReadAsync(days: 400));
    }

    [Fact]
    public async Task Of_many_who_find_a_key_due_one_makes_it()
    {
        await ReadAsync();
        time.Advance(TimeSpan.FromDays(89.5));
        var seen = await Task.WhenAll(Enumerable.Range(0, 6).Select(_ => Task.Run(() => ReadAsync())));
        Assert.Equal(2, Assert.Single(seen.Distinct()).Published);
    }

    [Fact]
    public async Task Only_the_master_key_opens_the_store_and_it_can_be_changed()
    {
        var before = await ReadAsync();
        var (path, fresh) = (rig.PathOf("master.key"), Convert.ToBase64String(RandomNumberGenerator.GetBytes(32)));
        var old = File.ReadAllText(path);
        AtomicFile.Write(path, fresh);
        Assert.Contains("does not open the keys", (await Assert.ThrowsAsync<BadInputException>(() => ReadAsync())).Message);

        AtomicFile.Write(path, $"{fresh}\r\n{old}\r\n");
        Assert.Equal(before, await ReadAsync());
        AtomicFile.Write(path, fresh);
        Assert.Equal(before, await ReadAsync());
        AtomicFile.Write(path, old);
        await Assert.ThrowsAsync<BadInputException>(() => ReadAsync());
    }

    [Fact]
    public async Task A_running_server_follows_each_kind_of_rotation_and_keeps_its_grants()
    {
        await rig.InitializeAsync();
        static string Kid(Reply reply) => new JsonWebToken(reply["access_token"]).Kid;
        var first = await rig.Client.LogInAsync();

        var waiting = (await rig.RunAsync("", "rotate-key")).Output.Split('\n')[1];
        Assert.Contains("published, and signs from", waiting);
        Assert.Contains(waiting.Split(' ')[0], await rig.Http.GetStringAsync($"{rig.Issuer}/keys"));
        Assert.Equal(Kid(first), Kid(await rig.Robot.OwnTokenAsync()));

        await rig.RunAsync("", "rotate-key", "--now");
        var second = await rig.Client.RefreshAsync(first);
        Assert.NotEqual(Kid(first), Kid(second));
        await rig.ValidateAsync(first);
        await rig.ValidateAsync(second);

        await rig.RunAsync("", "rotate-key", "--compromised");
        await rig.ValidateAsync(await rig.Client.RefreshAsync(second));
        Assert.Equal(RejectionReason.UnknownKey, (await rig.JudgeAsync(first)).Rejection?.Reason);
        Assert.Equal("invalid_request", (await rig.Client.ExchangeAsync(second)).Error);
    }

    private async Task<(string Signing, int Published)> ReadAsync(double days = 0)
    {
        time.Advance(TimeSpan.FromDays(days));
        var settings = SettingsFile.Load(rig.PathOf("config.toml"));
        await using var store = await ServerStore.OpenAsync(settings.StateDir);
        var ring = new SigningKeyRing(settings, MasterKey.Load(settings.MasterKeyFile), time);
        await ring.UnlockAsync(store);
        var timeline = await ring.ReadAsync(store);
        return (ring.Open(timeline.Signing).Id, timeline.Published.Count());
    }
}
