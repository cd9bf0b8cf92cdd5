using System.Text;

namespace TokenManager.SciTokens.Tests;

public sealed class BearerTokenTests : IDisposable
{
    private readonly string folder = Directory.CreateTempSubdirectory("bearer-").FullName;
    private readonly Dictionary<string, string> environment = [];

    // No real account has such an id, so its file in /tmp is this test's own.
    private readonly uint user = 3_000_000_000 + (uint)Random.Shared.Next(1_000_000_000);

    public BearerTokenTests() => environment["BEARER_TOKEN_FILE"] = Named;

    private string Named => Path.Join(folder, "token");

    private string InTmp => $"/tmp/bt_u{user}";

    public void Dispose()
    {
        Directory.Delete(folder, recursive: true);
        File.Delete(InTmp);
    }

    [Fact]
    public void The_four_places_are_tried_in_order_and_an_empty_one_is_passed_over()
    {
        var runtime = Path.Join(folder, $"bt_u{user}");
        (environment["BEARER_TOKEN"], environment["XDG_RUNTIME_DIR"]) = (" \v\fone==\r\n\t", folder);
        File.WriteAllText(Named, "two\n");
        File.WriteAllText(runtime, "three");
        File.WriteAllText(InTmp, "four");
        Assert.Equal("one==", Discover());
        environment["BEARER_TOKEN"] = " ";
        Assert.Equal("two", Discover());
        File.WriteAllText(Named, "\n");
        Assert.Equal("three", Discover());
        File.Delete(runtime);
        Assert.Equal("four", Discover());
        File.Delete(InTmp);
        Assert.Equal($"there is no token in BEARER_TOKEN or {Named} or {runtime} or {InTmp}", Discover());
    }

    [Theory]
    [InlineData("two tokens")]
    [InlineData("a\r\nHost: other")]
    [InlineData("\u00a0a")]
    [InlineData("a=b")]
    [InlineData("=")]
    public void An_invalid_token_ends_the_search_and_is_not_quoted(string text)
    {
        environment["BEARER_TOKEN"] = text;
        File.WriteAllText(Named, "good");
        Assert.Equal("BEARER_TOKEN does not hold a bearer token: it must hold one token and nothing else", Discover());
    }

    [Fact]
    public void A_named_file_that_cannot_be_used_does_not_lead_to_another_token()
    {
        File.WriteAllText(InTmp, "broader");
        Assert.Contains("does not exist", Discover());
        File.WriteAllText(Named, new string('a', BearerToken.MaxLength + 1));
        Assert.Contains("too long", Discover());
        environment["BEARER_TOKEN_FILE"] = folder;
        Assert.Contains("it is a directory", Discover());
    }

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    public void A_byte_order_mark_and_CRLF_do_no_harm(string encoding)
    {
        File.WriteAllText(Named, "a.b.c\r\n", Encoding.GetEncoding(encoding));
        Assert.Equal("a.b.c", Discover());
    }

    [Fact]
    public void A_damaged_token_is_found_well_formed_or_refused_without_being_quoted() =>
        Seeded.Damaged(" hunter2.hunter2.hunter2.hunter2==\n").Fuzz(text =>
        {
            environment["BEARER_TOKEN"] = text;
            var found = BearerToken.TryDiscover(environment.GetValueOrDefault, user, out var token, out var problem);
            Assert.Matches(@"\A[A-Za-z0-9._~+/-]+=*\z", token?.Reveal() ?? "refused");
            Assert.DoesNotContain("hunter2", problem ?? "");
            return found;
        });

    [Fact]
    public void A_token_prints_its_source_and_not_its_value()
    {
        File.WriteAllText(Named, "secret");
        Assert.True(BearerToken.TryDiscover(environment.GetValueOrDefault, user, out var token, out _));
        Assert.Equal($"<bearer token from {Named}>", token.ToString());
    }

    private string Discover() =>
        BearerToken.TryDiscover(environment.GetValueOrDefault, user, out var token, out var problem) ? token.Reveal() : problem;
}
