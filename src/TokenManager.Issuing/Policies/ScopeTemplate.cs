using System.Diagnostics.CodeAnalysis;

namespace TokenManager.Issuing.Policies;

/// <summary>A rule's scope, in whose path <c>{user}</c> may stand for whole components.</summary>
public sealed class ScopeTemplate
{
    private const string User = "{user}";

    private readonly string text;
    private readonly Scope? constant;

    private ScopeTemplate(string text, Scope? constant) => (this.text, this.constant) = (text, constant);

    public bool NamesUser => constant is null;

    public static bool TryParse(
        string text, [NotNullWhen(true)] out ScopeTemplate? template, [NotNullWhen(false)] out string? problem)
    {
        template = null;
        var parts = text.Split('/');
        if (!Scope.TryParse(text.Replace(User, "user", StringComparison.Ordinal), out var sample, out problem))
        {
            return false;
        }

        // {user} must be a whole component: "{user}-old" would give alice the folder of the user alice-old.
        var namesUser = parts.Contains(User);
        problem = parts.Any(part => part != User && part.AsSpan().ContainsAny('{', '}')) || (namesUser && sample.Path is null)
            ? $"only {User} may stand in braces, and only for a whole part of a path"
            : namesUser && parts.Any(part => Uri.UnescapeDataString(part) == "..") ? $"a path with {User} cannot hold .."
            : null;
        template = problem is null ? new(text, namesUser ? null : sample) : null;
        return problem is null;
    }

    /// <returns>Null if the name cannot be one folder's name. Escaping keeps every other name to a folder of its own.</returns>
    public Scope? For(string user) =>
        constant ?? (user is not ("" or "." or "..")
            && Scope.TryParse(text.Replace(User, Uri.EscapeDataString(user), StringComparison.Ordinal), out var scope, out _)
                ? scope
                : null);

    public override string ToString() => text;
}
