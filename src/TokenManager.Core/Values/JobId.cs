using System.Buffers;

namespace TokenManager.Core.Values;

/// <summary>A job's id, unique for its owner.</summary>
public readonly record struct JobId
{
    private const int MaxLength = 128;

    private static readonly SearchValues<char> Allowed =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-:#@+=");

    private readonly string text;

    private JobId(string text) => this.text = text;

    /// <summary>Orders numbers by their value, so that 7.9 comes before 7.10.</summary>
    public static IComparer<JobId> Order { get; } = Comparer<JobId>.Create((a, b) => Compare(a.text, b.text));

    public static Result<JobId> Parse(string text) =>
        text is { Length: > 0 and <= MaxLength } && char.IsAsciiLetterOrDigit(text[0])
            && !text.AsSpan().ContainsAnyExcept(Allowed)
            ? new JobId(text)
            : new Refusal(
                Reason.BadInput,
                $"'{Printable.Line(text, 80)}' is not a valid job id",
                $"use 1 to {MaxLength} letters, digits and ._-:#@+= and start with a letter or a digit");

    public override string ToString() => text;

    private static int Compare(ReadOnlySpan<char> a, ReadOnlySpan<char> b)
    {
        var same = a.CommonPrefixLength(b);
        var inNumber = same > 0 && char.IsAsciiDigit(a[same - 1]);
        var (digitsA, digitsB) = (Digits(a[same..]), Digits(b[same..]));
        return digitsA != digitsB && (inNumber || (digitsA > 0 && digitsB > 0))
            ? digitsA - digitsB
            : a[same..].SequenceCompareTo(b[same..]);
    }

    private static int Digits(ReadOnlySpan<char> text) =>
        text.IndexOfAnyExceptInRange('0', '9') is var end and >= 0 ? end : text.Length;
}
