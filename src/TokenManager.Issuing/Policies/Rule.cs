namespace TokenManager.Issuing.Policies;

/// <summary>The result of evaluating one rule for one subject.</summary>
/// <param name="Why">Why it applies, or why not. It names no other user.</param>
/// <param name="Access">What it gives, or would give if it applied.</param>
/// <param name="Withheld">The rule's scope templates into which this user's name cannot be put.</param>
public sealed record Finding(string Rule, bool Applies, string Why, Access Access, IReadOnlyList<string> Withheld)
{
    /// <summary>The groups that the scope <c>wlcg.groups</c> stands for.</summary>
    public IReadOnlyList<string> DefaultGroups { get; init; } = [];
}

/// <summary>Gives scopes at audiences to whoever is among its users, its groups or its clients.</summary>
internal sealed record Rule(
    string Name,
    IReadOnlySet<string> Users,
    IReadOnlyList<string> Groups,
    IReadOnlyList<string> Clients,
    IReadOnlyList<ScopeTemplate> Scopes,
    IReadOnlyList<string> DefaultGroups,
    IReadOnlyList<string> Audiences)
{
    public const string Everyone = "*";

    public Finding Judge(Subject subject)
    {
        var scopes = Scopes.Select(template => (Template: template, Scope: template.For(subject.Name))).ToList();
        var (match, groupScopes) = (Match(subject), WlcgGroups.ScopesFor(DefaultGroups));
        return new(
            Name,
            match is not null,
            match ?? Mismatch(subject),
            new(new ScopeSet(scopes.Select(made => made.Scope).OfType<Scope>()).Union(groupScopes), Audiences),
            [.. scopes.Where(made => made.Scope is null).Select(made => made.Template.ToString())])
        { DefaultGroups = DefaultGroups };
    }

    private string? Match(Subject subject) =>
        subject.Client is { } client ? Clients.Contains(client) ? $"it names the client {client}" : null
        : Users.Contains(subject.Name) ? $"it names {subject.Name}"
        : Groups.FirstOrDefault(subject.Groups.Contains) is { } group ? $"{subject.Name} is a member of {group}"
        : Users.Contains(Everyone) ? "it is for every user"
        : null;

    private string Mismatch(Subject subject) =>
        subject.Client is null && Groups.Count > 0
            ? $"{subject.Name} is not a member of {string.Join(" or ", Groups)}"
            : $"{subject.Name} is not among those that it is for";
}
