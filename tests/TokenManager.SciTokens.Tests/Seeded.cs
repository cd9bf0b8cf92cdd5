using CsCheck;

namespace TokenManager.SciTokens.Tests;

internal static class Seeded
{
    /// <summary>Checks the same cases on every run. CsCheck's own seed fixes only the first.</summary>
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
}
