using System.Collections;

namespace TokenManager.Core.Values;

/// <summary>The audiences of one token. Order and repetition do not count. As text they are sorted, between spaces.</summary>
public sealed class AudienceSet : IReadOnlyList<Audience>, IEquatable<AudienceSet>
{
    private readonly Audience[] audiences;
    private readonly string text;

    public AudienceSet(IEnumerable<Audience> audiences)
    {
        this.audiences = [.. audiences.Distinct().OrderBy(audience => audience.ToString(), StringComparer.Ordinal)];
        text = string.Join(' ', this.audiences.AsEnumerable());
    }

    public static AudienceSet Empty { get; } = new([]);

    public int Count => audiences.Length;

    public Audience this[int index] => audiences[index];

    public static bool operator ==(AudienceSet? left, AudienceSet? right) => Equals(left, right);

    public static bool operator !=(AudienceSet? left, AudienceSet? right) => !Equals(left, right);

    /// <summary>Reads audiences as <see cref="Audience.ParseList"/> does.</summary>
    public static Result<AudienceSet> Parse(string text) =>
        Audience.ParseList(text).Ok(out var audiences, out var refusal) ? new AudienceSet(audiences) : refusal;

    public IEnumerator<Audience> GetEnumerator() => audiences.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    public bool Equals(AudienceSet? other) => text == other?.text;

    public override bool Equals(object? obj) => Equals(obj as AudienceSet);

    public override int GetHashCode() => text.GetHashCode(StringComparison.Ordinal);

    public override string ToString() => text;
}
