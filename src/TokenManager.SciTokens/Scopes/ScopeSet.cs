using System.Collections;
using System.Diagnostics.CodeAnalysis;

namespace TokenManager.SciTokens;

/// <summary>An immutable set of scopes. Order and repetition do not count; the text form is sorted and space-separated.</summary>
public sealed class ScopeSet : IReadOnlyCollection<Scope>, IEquatable<ScopeSet>
{
    private readonly Scope[] scopes;
    private readonly string text;
    private readonly int hash;

    public ScopeSet(IEnumerable<Scope> scopes)
    {
        this.scopes = [.. scopes.Distinct().OrderBy(s => s.ToString(), StringComparer.Ordinal)];
        text = string.Join(' ', this.scopes.AsEnumerable());
        hash = text.GetHashCode(StringComparison.Ordinal);
    }

    public static ScopeSet Empty { get; } = new([]);

    public int Count => scopes.Length;

    public static bool operator ==(ScopeSet? left, ScopeSet? right) => Equals(left, right);

    public static bool operator !=(ScopeSet? left, ScopeSet? right) => !Equals(left, right);

    /// <summary>Reads scopes separated by white space or commas.</summary>
    /// <exception cref="FormatException">One of them is not a scope.</exception>
    public static ScopeSet Parse(string text) =>
        TryParse(text, out var set, out var problem) ? set : throw new FormatException(problem);

    /// <summary>Reads scopes separated by white space or commas.</summary>
    public static bool TryParse(string text, [NotNullWhen(true)] out ScopeSet? set, [NotNullWhen(false)] out string? problem) =>
        TryRead(text.Replace(',', ' ').Split(default(char[]), StringSplitOptions.RemoveEmptyEntries), out set, out problem);

    /// <summary>
    /// Reads the <c>scope</c> of a token or an OAuth message, where only a space separates:
    /// <c>read:/a,b</c> is one scope, and gives nothing on <c>/a</c>.
    /// </summary>
    public static bool TryParseClaim(
        string text, [NotNullWhen(true)] out ScopeSet? set, [NotNullWhen(false)] out string? problem) =>
        TryRead(text.Split(' ', StringSplitOptions.RemoveEmptyEntries), out set, out problem);

    /// <summary>True if one of these scopes allows all that the given one does.</summary>
    public bool Covers(Scope scope) => scopes.Any(s => s.Covers(scope));

    /// <summary>True if one of these scopes gives the permissions on the path.</summary>
    public bool Allows(Permissions permissions, ScopePath path) =>
        permissions != Permissions.None && scopes.Any(s => s.Permissions.HasFlag(permissions) && s.Path?.Covers(path) == true);

    public ScopeSet Union(IEnumerable<Scope> others) => new(scopes.Concat(others));

    public ScopeSet Where(Func<Scope, bool> keep) => new(Enumerable.Where(scopes, keep));

    public IEnumerator<Scope> GetEnumerator() => scopes.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    public bool Equals(ScopeSet? other) => text == other?.text;

    public override bool Equals(object? obj) => Equals(obj as ScopeSet);

    public override int GetHashCode() => hash;

    public override string ToString() => text;

    private static bool TryRead(string[] words, [NotNullWhen(true)] out ScopeSet? set, [NotNullWhen(false)] out string? problem)
    {
        set = null;
        var scopes = new List<Scope>();
        foreach (var word in words)
        {
            if (!Scope.TryParse(word, out var scope, out problem))
            {
                return false;
            }

            scopes.Add(scope);
        }

        (set, problem) = (new ScopeSet(scopes), null);
        return true;
    }
}
