using CsCheck;

namespace TokenManager.Files.Tests;

public sealed class TomlTests
{
    private enum Flow { Device, ClientCredentials }

    [Fact]
    public void Every_kind_of_setting_is_read_however_its_key_is_typed()
    {
        var file = Parse("""
            State-Dir = "state"
            schedulers = "root"
            [Providers.Ligo]
            FLOW = "Client-Credentials"
            narrow_paths = true
            probe = "1H 30m"
            extra = { Access_Type = "offline" }
            [providers.osg]
            max = 32
            [[stage-in]]
            scopes = ["a", "b"]
            [[stage_in]]
            scopes = []
            """);

        var providers = file.Root.GetNamedSections("providers");
        Assert.Equal("/etc/tm/state", file.Root.GetPath("state_dir"));
        Assert.Equal(["root"], file.Root.GetStrings("schedulers")!);
        Assert.Equal(["Ligo", "osg"], providers.Select(p => p.Name));
        Assert.Equal(Flow.ClientCredentials, providers[0].GetEnum<Flow>("flow"));
        Assert.True(providers[0].GetBool("narrow_paths"));
        Assert.Equal(TimeSpan.FromMinutes(90), providers[0].GetDuration("probe"));
        Assert.Equal("offline", providers[0].GetStringTable("extra")!["Access_Type"]);
        Assert.Equal(32, providers[1].GetInt("max", 1, 64));
        Assert.Equal([2, 0], file.Root.GetSections("stage-in").Select(s => s.GetStrings("scopes")!.Count));
        Assert.Empty(file.Problems());
    }

    [Fact]
    public void All_problems_are_reported_at_once_in_the_order_of_their_lines()
    {
        var file = Parse("sokcet = \"a\"\nmax = 99\nMAX = 1\ngrace = 30\n[p]\nmax = 2\nflow = 3");

        file.Root.GetString("socket");
        file.Root.GetInt("max", 1, 64);
        file.Root.GetDuration("grace");
        var p = file.Root.GetSection("p")!;
        p.Require("issuer", "\"https://a\"");
        p.GetEnum<Flow>("flow");

        Assert.Equal(
            [
                "line 1: unknown key sokcet\n  did you mean socket?",
                "line 2: max is out of range\n  give 1 to 64",
                "line 3: max is already set on line 2\n  keep one of the two; letter case, - and _ do not tell keys apart",
                "line 4: grace is not a duration\n  a number alone has no unit: "
                    + "write a number and a unit (ms, s, m, h, d or w), such as 30s, 15m or 1h30m, in quotes",
                "line 5: issuer is missing in [p]\n  add a line such as: issuer = \"https://a\"",
                "line 6: unknown key max in [p]\n  move it to the top of the file, above the first [table]",
                "line 7: flow must be text, not a whole number\n  put one value in quotes",
            ],
            Assert.Throws<BadInputException>(file.ThrowIfProblems).Problems.Select(x => $"{x}".Replace("/etc/tm/a.toml, ", "")));
    }

    [Theory]
    [InlineData("```toml\na = \"hunter2\"\n```", "code fence")]
    [InlineData("a = \u201chunter2\u201d", "curly")]
    [InlineData("a = \"hunter2\u201d", "curly")]
    [InlineData("a\u00a0= \"hunter2\"", "U+00A0")]
    [InlineData("\u200ba = \"hunter2\"", "U+200B")]
    [InlineData("stage\u2013in = \"hunter2\"", "dash")]
    [InlineData("a = hunter2", "not in quotes")]
    [InlineData("a = 30m", "not in quotes")]
    [InlineData("a = \"hunter2", "not closed")]
    [InlineData("a = \"c:\\hunter2\"", "backslash")]
    [InlineData("a: hunter2", "expected a key")]
    [InlineData("hunter2", "expected a key")]
    [InlineData("a = True", "switch")]
    [InlineData("a =", "no value")]
    [InlineData("a = [\"hunter2\" \"b\"]", "comma")]
    [InlineData("[hunter2", "header")]
    [InlineData("; hunter2", "comment")]
    public void A_typing_accident_is_named_and_its_text_is_not_repeated(string line, string cause)
    {
        foreach (var after in new[] { "", "\n", "\nz = 2\n" })
        {
            var error = Assert.Throws<BadInputException>(() => Parse($"ok = 1\n{line}{after}"));

            Assert.Contains("line 2: ", error.Message);
            Assert.Contains(cause, error.Message);
            Assert.DoesNotContain("hunter2", error.Message);
        }
    }

    [Theory]
    [InlineData("a = ", "[", "")]
    [InlineData("a = ", "{a=", "")]
    [InlineData("", "a.", "a = 1")]
    [InlineData("[", "a.", "a]")]
    public void Deep_nesting_is_refused(string start, string repeated, string end) =>
        Assert.Contains("nested", Assert.Throws<BadInputException>(
            () => Parse(start + string.Concat(Enumerable.Repeat(repeated, 100_000)) + end)).Message);

    [Fact]
    public void A_setting_overrides_its_preset_and_the_fingerprint_follows_the_values_in_effect()
    {
        var file = Parse("b = 3");
        file.Root.Fallback = Parse("a = 'x'\nb = 2").Root;

        Assert.Equal(("x", 3), (file.Root.GetString("a"), file.Root.GetInt("b")));
        Assert.Equal(Parse("B = 3 # same\nA = \"x\"\nc = 1").Root.EffectiveText("c"), file.Root.EffectiveText());
        Assert.NotEqual(file.Root.Fallback.EffectiveText(), file.Root.EffectiveText());
    }

    [Fact]
    public void Any_string_survives_being_written_and_read() =>
        Gen.Char[' ', '\ud7ff'].Array[0, 30].ForAll(chars => Assert.Equal(
            new string(chars).Trim(),
            Parse($"a = \"{string.Concat(chars.Select(c => $"\\u{(int)c:x4}"))}\"").Root.GetString("a")));

    [Fact]
    public void Fuzzed_text_gives_values_or_problems_and_nothing_else()
    {
        string[] pieces =
        [
            "a", "A", "b", ".", " = ", "=", "\n", "\n", "[", "]", "[[", "]]", "{", "}", ",", "\"", "'", "\"\"\"", "#", "\\",
            "1", "-", "\"\"", "[b.a]\n", "[[a]]\n", "[a]\n",
            "true", "1979-05-27", "T07:32:", "1e", "0x", "\\U", "FFFFFFFF", "\u201c", "\0", "\ud800", "a = 1\n",
            "[a.b]\n", "a.b = 'x'\n", "b = [{a = 1}]\n", "b = []\n",
        ];
        var random = new Random(1);
        var parsed = 0;
        for (var i = 0; i < 30_000; i++)
        {
            var text = string.Concat(random.GetItems(pieces, random.Next(1, 9)));
            var error = Record.Exception(() =>
            {
                var file = Parse(text);
                parsed++;
                _ = (file.Root.GetStrings("a"), file.Root.GetStringTable("a"), file.Root.GetSections("b"), file.Root.GetInt("b"));
                _ = (file.Root.GetNamedSections("a"), file.Root.GetDuration("a"), file.Root.GetPath("b"));
                file.Root.EffectiveText();
                file.ThrowIfProblems();
            });
            Assert.True(error is null or BadInputException, $"{text}: {error}");
        }

        Assert.InRange(parsed, 500, 29_000);
    }

    private static TomlFile Parse(string text) => TomlFile.Parse(text, "/etc/tm/a.toml");
}
