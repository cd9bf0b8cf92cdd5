using System.Buffers.Text;
using System.Text;
using CsCheck;
using TokenManager.Cli.Launcher;
using TokenManager.Cli.Tokens;

namespace TokenManager.Cli.Tests;

public sealed class TokenTests : IDisposable
{
    private readonly string path = Path.GetTempFileName();

    [Fact]
    public void The_longest_token_is_read_however_it_was_saved()
    {
        var token = new string('t', 64 * 1024);
        File.WriteAllText(path, $"\r\n{token}\r\n", Encoding.UTF32);

        Assert.Equal(token, TokenInput.Read(path, mustBePrivate: true));
    }

    [Fact]
    public void Any_token_is_the_same_however_it_was_saved()
    {
        var encoding = Seeded.Pick(Encoding.UTF8, new UTF8Encoding(false), Encoding.Unicode, Encoding.BigEndianUnicode);
        var blank = Seeded.Pick("", "\n", "\r\n", " \t", "\u00a0\r\n\r\n");
        Gen.Select(Gen.String[Gen.Char['!', '~'], 0, 80], encoding, blank, blank).ForAll(
            sample =>
            {
                var (token, saved, before, after) = sample;
                File.WriteAllText(path, $"{before}t{token}{after}", saved);
                Assert.Equal($"t{token}", TokenInput.Read(path, mustBePrivate: true));
            },
            cases: 500);
    }

    [Fact]
    public void A_damaged_token_file_gives_one_printable_word_or_a_message_without_it() =>
        Seeded.Damaged("hunter2hunter2hunter2hunter2\n").Fuzz(
            text =>
            {
                File.WriteAllText(path, text);
                var error = Record.Exception(() => Assert.Matches(@"\A[!-~]+\z", TokenInput.Read(path, mustBePrivate: true)));
                Assert.True(error is null or BadInputException, $"{error}");
                Assert.DoesNotContain("hunter2", error?.Message ?? "");
                return error is null;
            },
            cases: 1000);

    [Theory]
    [InlineData("hunter2\r\nhunter2", "line break")]
    [InlineData("Bearer hunter2", "space")]
    [InlineData("{\"refresh_token\":\"hunter2\"}", "JSON")]
    [InlineData("\"hunter2\"", "quotes")]
    public void What_is_not_one_token_is_refused_without_being_shown(string content, string cause)
    {
        File.WriteAllText(path, content);

        var message = Assert.Throws<BadInputException>(() => TokenInput.Read(path, mustBePrivate: true)).Message;

        Assert.Contains(cause, message);
        Assert.DoesNotContain("hunter2", message);
    }

    [Theory]
    [InlineData("eyJhunter2.a.b")]
    [InlineData("1//0ghunter2AbCdEfGhIjKlMnOpQrStUvWxYz012345")]
    public void A_token_typed_for_a_file_name_is_not_repeated(string token) =>
        Assert.DoesNotContain("hunter2", Assert.Throws<BadInputException>(() => TokenInput.Read(token, true)).Message);

    [Fact]
    public void Claims_are_shown_as_text_and_without_the_signature()
    {
        var (header, claims) = TokenClaims.Decode(Jwt("""{"sub":"a\u001b[2J","aud":["x","y"],"exp":60,"iat":1e300}"""), "t");

        Assert.Equal(
            [
                "sub        a?[2J",
                "aud        x y",
                "exp        1970-01-01T00:01:00Z, 59m ago (expired)",
                "iat        1e300",
                "(header)   alg=ES256",
            ],
            TokenClaims.Describe(header, claims, Screen.Pipe, DateTimeOffset.UnixEpoch.AddHours(1)).Lines);
    }

    [Fact]
    public void Fuzzed_claims_are_shown_or_refused()
    {
        var random = new Random(1);
        string[] pieces =
            ["\"exp\":", "\"a\":", "\"\\ud800\":", "1", "-1", "1e999", ",", "[]", "{}", "[", "]", "null", "\"\\udc00\""];
        var shown = 0;
        for (var i = 0; i < 5000; i++)
        {
            var token = Jwt($"{{{string.Concat(random.GetItems(pieces, random.Next(6)))}}}");
            var error = Record.Exception(() =>
            {
                var (header, claims) = TokenClaims.Decode(token, "t");
                shown += TokenClaims.Describe(header, claims, Screen.Pipe, DateTimeOffset.UnixEpoch).Lines.Count() - 1;
            });
            Assert.True(error is null or BadInputException, $"{token}: {error}");
        }

        Assert.NotEqual(0, shown);
    }

    [Fact]
    public void The_first_needs_file_never_holds_another_needs_token()
    {
        string tokenPath;
        using (var folder = new TokenFolder())
        {
            folder.Files.WritePhase([new() { Label = "a", Value = "a1" }, new() { Label = "b", Value = "b1" }]);
            tokenPath = folder.Files.FirstPath!;

            folder.Files.WritePhase([new() { Label = "b", Value = "b2" }], complete: false);

            Assert.Equal(["a1", "a1", "b2"], new[] { "", "-a", "-b" }.Select(end => File.ReadAllText(tokenPath + end)));
            Assert.Equal(AtomicFile.Private | UnixFileMode.UserExecute, File.GetUnixFileMode(Path.GetDirectoryName(tokenPath)!));
        }

        Assert.False(Directory.Exists(Path.GetDirectoryName(tokenPath)));
    }

    public void Dispose() => File.Delete(path);

    private static string Jwt(string claims) =>
        $"{Base64Url.EncodeToString("""{"alg":"ES256"}"""u8)}.{Base64Url.EncodeToString(Encoding.UTF8.GetBytes(claims))}.c2ln";
}
