namespace TokenManager.Files.Text;

/// <summary>Splits typed words, and compares them with known ones.</summary>
public static class Spelling
{
    /// <summary>The items of a list as people write it: separated by white space or commas.</summary>
    public static string[] Words(string text) =>
        text.Replace(',', ' ').Split(default(char[]), StringSplitOptions.RemoveEmptyEntries);

    /// <summary>One spelling for words that differ only in letter case, or in - against _.</summary>
    public static string Fold(string word) => word.ToLowerInvariant().Replace('-', '_');

    /// <summary>The known word that takes the fewest edits to reach, or null if none is known.</summary>
    public static string? Nearest(string word, IEnumerable<string> known)
    {
        var typed = Fold(word.Length > 64 ? word[..64] : word);
        return known.MinBy(candidate => Distance(typed, Fold(candidate)));
    }

    /// <summary>True if one word is probably a typo of the other.</summary>
    public static bool IsClose(string word, string known) =>
        word.Length <= 64 && Distance(Fold(word), Fold(known)) <= Math.Max(2, known.Length / 3);

    private static int Distance(string a, string b)
    {
        var row = Enumerable.Range(0, b.Length + 1).ToArray();
        foreach (var letter in a)
        {
            var diagonal = row[0]++;
            for (var i = 1; i <= b.Length; i++)
            {
                var replaced = diagonal + (letter == b[i - 1] ? 0 : 1);
                diagonal = row[i];
                row[i] = Math.Min(replaced, Math.Min(row[i], row[i - 1]) + 1);
            }
        }

        return row[^1];
    }
}
