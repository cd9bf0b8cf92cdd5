using System.Diagnostics.CodeAnalysis;

namespace TokenManager.Core.Values;

/// <summary>A value, or the refusal that stands in its place.</summary>
public readonly struct Result<T>
    where T : notnull
{
    private readonly T? value;
    private readonly Refusal? refusal;

    private Result(T? value, Refusal? refusal) => (this.value, this.refusal) = (value, refusal);

    /// <exception cref="InvalidOperationException">This is a refusal.</exception>
    public T Value => Ok(out var result, out var why) ? result : throw new InvalidOperationException(why.Message);

    public Refusal? Refusal => refusal;

    public static implicit operator Result<T>(T value) => new(value, null);

    public static implicit operator Result<T>(Refusal refusal) => new(default, refusal);

    public bool Ok([MaybeNullWhen(false)] out T result, [NotNullWhen(false)] out Refusal? why)
    {
        (result, why) = (value!, refusal);
        return refusal is null;
    }
}
