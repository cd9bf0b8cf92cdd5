using System.Collections;
using TokenManager.SciTokens;

namespace TokenManager.Core.Values;

/// <summary>
/// Scopes in the order in which they are asked for. The order matters: the first group that a request names is the primary one.
/// A request may also hold a storage scope with an empty path, such as <c>storage.read:</c>. No token can have that, but at
/// a login OA4MP takes it for all that the user may read.
/// </summary>
public sealed class ScopeRequest : IReadOnlyList<string>, IEquatable<ScopeRequest>
{
    private readonly string[] words;
    private readonly string text;

    private ScopeRequest(IEnumerable<string> words)
    {
        this.words = [.. words.Distinct()];
        text = string.Join(' ', this.words);
        InOrder = [.. this.words.Where(word => !HasEmptyPath(word)).Select(Scope.Parse)];
        Set = new ScopeSet(InOrder);
    }

    public static ScopeRequest Empty { get; } = new([]);

    /// <summary>The scopes that a token could have.</summary>
    public ScopeSet Set { get; }

    /// <summary>The same scopes as in <see cref="Set"/>, in the request's order.</summary>
    public IReadOnlyList<Scope> InOrder { get; }

    public int Count => words.Length;

    public string this[int index] => words[index];

    public static bool operator ==(ScopeRequest? left, ScopeRequest? right) => Equals(left, right);

    public static bool operator !=(ScopeRequest? left, ScopeRequest? right) => !Equals(left, right);

    public static ScopeRequest Of(IEnumerable<Scope> scopes) => Empty.Then(scopes);

    /// <summary>Reads scopes that are separated by white space or commas.</summary>
    public static Result<ScopeRequest> Parse(string text)
    {
        var words = new List<string>();
        foreach (var word in Spelling.Words(text))
        {
            if (!Scope.TryParse(word, out var scope, out var problem) && !HasEmptyPath(word))
            {
                return new Refusal(
                    Reason.BadInput,
                    problem,
                    "write scopes such as storage.read:/data or read:/data, separated by spaces or commas");
            }

            words.Add(scope?.ToString() ?? word);
        }

        return new ScopeRequest(words);
    }

    public ScopeRequest Then(IEnumerable<Scope> more) => new(words.Concat(more.Select(scope => scope.ToString())));

    public ScopeRequest Then(ScopeRequest more) => new(words.Concat(more.words));

    public ScopeRequest Without(Func<Scope, bool> drop) =>
        new(words.Where(word => HasEmptyPath(word) || !drop(Scope.Parse(word))));

    public IEnumerator<string> GetEnumerator() => words.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    public bool Equals(ScopeRequest? other) => text == other?.text;

    public override bool Equals(object? obj) => Equals(obj as ScopeRequest);

    public override int GetHashCode() => text.GetHashCode(StringComparison.Ordinal);

    public override string ToString() => text;

    private static bool HasEmptyPath(string word) =>
        word.EndsWith(':') && word.IndexOf(':') == word.Length - 1
        && Scope.TryParse($"{word}/", out var scope, out _) && scope.Path is not null;
}
