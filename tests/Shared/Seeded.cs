using CsCheck;

namespace TokenManager;

/// <summary>Property tests and fuzz runs that check the same cases every time. CsCheck's own seed fixes only the first.</summary>
internal static class Seeded
{
    private static readonly string[] Splinters =
    [
        "\"", "\\", "{", "}", "[", "]", ",", ":", "null", "true", "-", "9999999999999999999", "e999", "\\ud800",
        "\0", "\n", "é", "%", "&", "=", ".", " ", "\u202e", "", "/", "'", "#", "0", "a",
    ];

    public static void ForAll<T>(this Gen<T> generator, Action<T> check, int cases = 5000)
    {
        var random = new PCG(1, 2018);
        for (var i = 0; i < cases; i++)
        {
            var value = generator.Generate(random, null, out _);
            if (Record.Exception(() => check(value)) is { } failure)
            {
                Assert.Fail($"For {Check.Print(value)}: {failure}");
            }
        }
    }

    /// <summary>Fails if the parser throws, and also if the cases are so alike that it accepts all of them or none.</summary>
    public static void Fuzz<T>(this Gen<T> generator, Func<T, bool> accepts, int cases = 5000)
    {
        var accepted = 0;
        generator.ForAll(value => accepted += accepts(value) ? 1 : 0, cases);
        Assert.InRange(accepted, cases / 100, cases - (cases / 100));
    }

    public static Gen<T> Pick<T>(params T[] items) => Gen.Int[0, items.Length - 1].Select(i => items[i]);

    /// <summary>One of the texts, with up to three small cuts and insertions.</summary>
    public static Gen<string> Damaged(params string[] texts) =>
        Gen.Select(Pick(texts), Gen.Select(Gen.Int[0, 9999], Gen.Int[0, 3], Pick(Splinters)).List[1, 3])
            .Select(sample => sample.Item2.Aggregate(sample.Item1, Splice));

    private static string Splice(string text, (int At, int Cut, string Insert) edit)
    {
        var at = edit.At % (text.Length + 1);
        return text[..at] + edit.Insert + text[Math.Min(at + edit.Cut, text.Length)..];
    }
}
