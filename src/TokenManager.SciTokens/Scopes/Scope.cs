using System.Diagnostics.CodeAnalysis;

namespace TokenManager.SciTokens;

/// <summary>
/// One OAuth scope. The storage scopes of the SciTokens and WLCG profiles have a path and permissions;
/// any other scope is an opaque word that covers only itself.
/// </summary>
public sealed record Scope
{
    /// <summary>The most characters in a scope.</summary>
    public const int MaxLength = 1024;

    private readonly string text;

    private Scope(string text, string name, ScopePath? path) => (this.text, Name, Path) = (text, name, path);

    /// <summary>The part before the path, or the whole of an opaque scope.</summary>
    public string Name { get; }

    /// <summary>Where the permissions apply; null for an opaque scope.</summary>
    public ScopePath? Path { get; }

    public Permissions Permissions => PermissionsOf(Name);

    /// <summary>True for scopes that choose a token's kind or claims and give access to no data.</summary>
    public bool GrantsNothing =>
        text is "openid" or "offline_access" or "profile" or "email" or "wlcg"
        || text.StartsWith("wlcg:", StringComparison.Ordinal)
        || text.StartsWith("aud:", StringComparison.Ordinal);

    /// <exception cref="FormatException">The text is not a scope.</exception>
    public static Scope Parse(string text) =>
        TryParse(text, out var scope, out var problem) ? scope : throw new FormatException(problem);

    /// <param name="problem">Why the text is no scope. It quotes the text only where that is short and printable.</param>
    public static bool TryParse(string text, [NotNullWhen(true)] out Scope? scope, [NotNullWhen(false)] out string? problem)
    {
        scope = null;
        problem = text switch
        {
            "" => "a scope cannot be empty",
            { Length: > MaxLength } => $"a scope has more than {MaxLength} characters",
            _ when text.Any(c => c is <= ' ' or '"' or '\\' || char.IsControl(c)) =>
                "a scope holds a space, a quote, a backslash or a control character; in a path, write it as %XX",
            _ => null,
        };
        if (problem is not null)
        {
            return false;
        }

        var cause = Read(text, out scope);
        if (scope is null)
        {
            problem = $"'{Printable(text)}' is not a scope: {cause}";
            return false;
        }

        return true;
    }

    /// <summary>True if this scope allows all that the other does, in either spelling.</summary>
    public bool Covers(Scope other) =>
        Path is null || other.Path is null
            ? text == other.text
            : Permissions.HasFlag(other.Permissions) && Path.Covers(other.Path);

    /// <summary>The same permissions, in the same spelling, on another path.</summary>
    /// <exception cref="InvalidOperationException">The scope is opaque.</exception>
    public Scope At(ScopePath path) =>
        Path is null ? throw new InvalidOperationException($"{text} has no path") : new Scope($"{Name}:{path}", Name, path);

    public bool Equals(Scope? other) => text == other?.text;

    public override int GetHashCode() => text.GetHashCode(StringComparison.Ordinal);

    public override string ToString() => text;

    /// <summary>True if the text is meant as a storage scope, whether or not it is a well-formed one.</summary>
    internal static bool IsForStorage(string text) => text.Split(':', 2) switch
    {
        [var name, ..] when PermissionsOf(name) == Permissions.None => false,

        // Outside SciTokens, "read:user" is an ordinary opaque scope.
        ["read" or "write", var rest] => rest.StartsWith('/'),
        _ => true,
    };

    private static string? Read(string text, out Scope? scope)
    {
        scope = null;
        var colon = text.IndexOf(':');
        var name = colon < 0 ? text : text[..colon];
        var isWlcg = name.StartsWith("storage.", StringComparison.Ordinal);
        if (!IsForStorage(text))
        {
            // Written out and read back as a list, the one word "x,read:/" would become two scopes.
            scope = text.All(c => char.IsAscii(c) && c != ',') ? new Scope(text, text, null) : null;
            return scope is null ? "only a path may hold a comma or characters outside ASCII" : null;
        }

        if (colon < 0)
        {
            // SciTokens takes a missing path for /. WLCG forbids that.
            scope = isWlcg ? null : new Scope(text, name, ScopePath.Root);
            return isWlcg ? $"it needs a path, as in {name}:/data" : null;
        }

        if (!ScopePath.TryParse(text[(colon + 1)..], out var path, out var cause))
        {
            return cause;
        }

        var normal = $"{name}:{path}";
        scope = normal.Length <= MaxLength ? new Scope(normal, name, path) : null;
        return scope is null ? $"once escaped it has more than {MaxLength} characters" : null;
    }

    private static string Printable(string text) =>
        string.Concat(text.Take(80).Select(c => char.IsAscii(c) ? c : '?')) + (text.Length > 80 ? "..." : "");

    private static Permissions PermissionsOf(string name) => name switch
    {
        "storage.read" or "read" => Permissions.Read,
        "storage.create" => Permissions.Create,
        "storage.modify" or "write" => Permissions.Create | Permissions.Modify,
        "storage.stage" => Permissions.Stage | Permissions.Poll,
        "storage.poll" => Permissions.Poll,
        _ => Permissions.None,
    };
}
