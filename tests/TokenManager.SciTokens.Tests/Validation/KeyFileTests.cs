using static TokenManager.SciTokens.Tests.StandInIssuer;

namespace TokenManager.SciTokens.Tests;

public sealed class KeyFileTests : IDisposable
{
    private readonly StandInIssuer issuer = new();
    private readonly string folder = Directory.CreateTempSubdirectory("keys-").FullName;

    private string Saved => Directory.GetFiles(folder).Single();

    public void Dispose() => Directory.Delete(folder, recursive: true);

    [Fact]
    public async Task A_restart_in_an_outage_keeps_the_keys_but_does_not_make_them_younger()
    {
        Assert.Empty(await Restart().RefreshKeysAsync());
        Assert.Equal(UnixFileMode.UserRead | UnixFileMode.UserWrite, File.GetUnixFileMode(Saved));
        issuer.Pages.Clear();
        issuer.Time.Advance(TimeSpan.FromHours(47));
        var validator = Restart();
        Assert.Null(await ReasonAsync(validator));
        issuer.Time.Advance(TimeSpan.FromHours(1));
        Assert.Equal(RejectionReason.KeysUnavailable, await ReasonAsync(validator));
        Assert.Equal(RejectionReason.KeysUnavailable, await ReasonAsync(Restart()));
    }

    [Theory]
    [InlineData("\"jwks\"", "\"other\"")]
    [InlineData("{", "")]
    [InlineData("issuer.example", "other.example")]
    [InlineData("1970-", "2970-")]
    public async Task A_file_that_is_damaged_or_anothers_or_from_the_future_is_replaced(string text, string replacement)
    {
        await Restart().RefreshKeysAsync();
        var good = File.ReadAllText(Saved);
        File.WriteAllText(Saved, good.Replace(text, replacement));
        Assert.Null(await ReasonAsync(Restart()));
        Assert.Equal((4, good), (issuer.Calls, File.ReadAllText(Saved)));
    }

    [Fact]
    public async Task A_cache_that_cannot_be_written_is_reported_and_stops_nothing()
    {
        var validator = issuer.Validator(new TrustedIssuer(Name) { KeyCacheDirectory = Path.Join(folder, "missing") });
        Assert.Contains("cannot save the keys", Assert.Single(await validator.RefreshKeysAsync()));
        Assert.Null(await ReasonAsync(validator));
    }

    [Fact]
    public async Task Pinned_keys_are_not_widened_by_what_was_cached()
    {
        await Restart().RefreshKeysAsync();
        var pinned = new TrustedIssuer(Name) { KeyCacheDirectory = folder, PinnedKeys = KeySet(Jwk("rsa", Rsa)) };
        Assert.Equal(RejectionReason.UnknownKey, await ReasonAsync(issuer.Validator(pinned)));
    }

    private TokenValidator Restart() => issuer.Validator(new TrustedIssuer(Name) { KeyCacheDirectory = folder });

    private async Task<RejectionReason?> ReasonAsync(TokenValidator validator) =>
        (await validator.ValidateAsync(issuer.Token())).Rejection?.Reason;
}
