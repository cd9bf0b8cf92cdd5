using System.Buffers;

namespace TokenManager.Core.Values;

/// <summary>The name of a provider or a credential, or a need's label. Safe in a file name and in a shell command.</summary>
public sealed record Name
{
    private const int MaxLength = 64;

    private static readonly SearchValues<char> Allowed =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789._-");

    private readonly string text;

    private Name(string text) => this.text = text;

    public static Name Default { get; } = new("default");

    /// <param name="what">What is being named, for the message.</param>
    public static Result<Name> Parse(string text, string what = "name") =>
        text is { Length: > 0 and <= MaxLength } && char.IsAsciiLetterOrDigit(text[0])
            && !text.AsSpan().ContainsAnyExcept(Allowed)
            ? new Name(text)
            : new Refusal(
                Reason.BadInput,
                $"'{Printable.Line(text, 80)}' is not a valid {what}",
                $"use 1 to {MaxLength} letters, digits and ._- and start with a letter or a digit");

    /// <summary>This name with an ending, shortened to make room if need be.</summary>
    public Name With(string ending) => new(text[..Math.Min(text.Length, MaxLength - ending.Length)] + ending);

    public override string ToString() => text;
}
