using CsCheck;

namespace TokenManager.Files.Tests;

public sealed class TypedTextTests
{
    [Theory]
    [InlineData("500ms", 0.5)]
    [InlineData("30S", 30)]
    [InlineData(" 1h 30 m ", 5400)]
    [InlineData("1.5 hours", 5400)]
    [InlineData("7d", 604_800)]
    [InlineData("0s", 0)]
    public void A_duration_is_read_as_typed(string text, double seconds) =>
        Assert.Equal(TimeSpan.FromSeconds(seconds), Parse(text));

    [Theory]
    [InlineData("30", "no unit")]
    [InlineData("1h30", "no unit")]
    [InlineData("", "write a number")]
    [InlineData("-5m", "write a number")]
    [InlineData("1,5h", "write a number")]
    [InlineData("1 month", "write a number")]
    [InlineData("99999999999999999999999w", "longest")]
    public void What_is_not_a_duration_gets_a_hint(string text, string expected)
    {
        Assert.False(Durations.TryParse(text, out _, out var hint));
        Assert.Contains(expected, hint);
    }

    [Fact]
    public void Any_duration_survives_being_written_and_read() =>
        Gen.Long[0, (long)Durations.Max.TotalMilliseconds].Select(ms => TimeSpan.FromMilliseconds(ms))
            .ForAll(span => Assert.Equal(span, Parse(Durations.Format(span))));

    [Fact]
    public void Fuzzed_text_gives_a_duration_in_range_or_none()
    {
        var random = new Random(1);
        string[] pieces = ["0", "1", "99999999999999", ".", " ", "ms", "s", "m", "H", "d", "w", "-", "e", "\u0663"];
        var spans = Enumerable.Range(0, 50_000).Select(_ => Parse(string.Concat(random.GetItems(pieces, random.Next(7)))))
            .OfType<TimeSpan>().ToList();

        Assert.NotEmpty(spans);
        Assert.All(spans, span => Assert.InRange(span, TimeSpan.Zero, Durations.Max));
    }

    [Theory]
    [InlineData("a\u001b[2Jb", "a?[2Jb")]
    [InlineData("a\r\nb\u009b", "a  b?")]
    [InlineData("a\u202eb\u2028", "a?b?")]
    [InlineData("Zo\u00eb \U0001f511", "Zo\u00eb \U0001f511")]
    public void Foreign_text_cannot_act_on_a_terminal(string text, string shown) => Assert.Equal(shown, Printable.Line(text));

    [Fact]
    public void A_problem_is_two_lines_whatever_it_quotes()
    {
        using var output = new StringWriter();

        new BadInputException("no file a\nerror: b", "run: ls").WriteTo(output);

        Assert.Equal("error: no file a error: b\n  run: ls\n", output.ToString());
    }

    private static TimeSpan? Parse(string text) => Durations.TryParse(text, out var span, out _) ? span : null;
}
