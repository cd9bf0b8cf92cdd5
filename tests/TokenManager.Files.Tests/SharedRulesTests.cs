using System.Security.Cryptography;

namespace TokenManager.Files.Tests;

public sealed class SharedRulesTests
{
    [Theory]
    [InlineData(0, 500)]
    [InlineData(3, 4000)]
    [InlineData(6, 30_000)]
    [InlineData(int.MaxValue, 30_000)]
    public void Backoff_doubles_up_to_its_cap_and_never_overflows(int failures, int milliseconds) => Assert.Equal(
        TimeSpan.FromMilliseconds(milliseconds),
        ExponentialBackoff.Delay(TimeSpan.FromMilliseconds(500), TimeSpan.FromSeconds(30), failures));

    [Theory]
    [InlineData("read:/a%20b", "read:/a%20b", "read:/a%20b")]
    [InlineData("", "''", "\"\"")]
    [InlineData("a b", "'a b'", "\"a b\"")]
    [InlineData("it's $HOME", @"'it'\''s $HOME'", @"'it'\''s $HOME'")]
    [InlineData("a \"b\"", "'a \"b\"'", "'a \"b\"'")]
    public void Shell_word_is_quoted_only_as_it_must_be(string text, string plain, string preferringDouble) => Assert.Equal(
        (plain, preferringDouble), (Printable.ShellWord(text), Printable.ShellWord(text, preferDoubleQuotes: true)));

    [Theory]
    [InlineData("e30.Pz8_.x", "???")]
    [InlineData("e30=.Pz8/.", "???")]
    [InlineData("e30.Pz8_", null)]
    [InlineData("e30.Pz8_.x.y", null)]
    [InlineData("e30.*.x", null)]
    public void Jwt_is_three_parts_in_either_base64_alphabet(string token, string? payload) =>
        Assert.Equal(payload, UnverifiedJwt.Decode(token)?.Payload);

    [Fact]
    public void Wrapped_key_opens_only_with_its_own_key_and_context()
    {
        var key = WrappingKey.Generate();
        var wrapped = key.Wrap("secret"u8, "one"u8);
        Assert.Equal("secret"u8, key.Unwrap(wrapped, "one"u8));
        Assert.ThrowsAny<CryptographicException>(() => key.Unwrap(wrapped, "other"u8));
        Assert.ThrowsAny<CryptographicException>(() => WrappingKey.Generate().Unwrap(wrapped, "one"u8));
    }
}
