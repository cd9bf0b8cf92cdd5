namespace TokenManager.Issuing.Policies;

/// <summary>A policy file: rules that give access, and nothing that takes it away.</summary>
public sealed class Policy
{
    private const int MaxBytes = 16 * 1024 * 1024;

    private readonly List<Rule> rules;
    private readonly ILookup<string, string> groupsByMember;

    private Policy(TomlFile file, StringComparer names)
    {
        rules = [.. file.Root.GetNamedSections("rules").Select(section => ReadRule(section, names))];
        groupsByMember = file.Root.GetNamedSections("groups")
            .SelectMany(group => Members(group).Select(member => (Member: member, Group: group.Name)))
            .ToLookup(pair => pair.Member, pair => pair.Group, names);
        if (rules.Count == 0)
        {
            file.Root.AddProblem("rules", "there are no rules, so nobody could get a token", "add a table [rules.NAME]");
        }

        file.ThrowIfProblems();
        Groups = [.. rules.SelectMany(rule => rule.Groups).Distinct()];
        Text = file.Root.EffectiveText();
    }

    /// <summary>Each kind of scope that some rule gives, at the path /. It names no path or group of the site's.</summary>
    public ScopeSet ScopeKinds => new(rules
        .SelectMany(rule => rule.Scopes.Select(template => template.For("user")).Concat(WlcgGroups.ScopesFor(rule.DefaultGroups)))
        .OfType<Scope>()
        .Where(scope => WlcgGroups.NamedBy(scope) is null)
        .Select(scope => scope.Path is null ? scope : scope.At(ScopePath.Root)));

    public int RuleCount => rules.Count;

    /// <summary>The groups that any rule names.</summary>
    public IReadOnlyList<string> Groups { get; }

    /// <summary>Changes only when a value in the file does.</summary>
    public string Text { get; }

    /// <param name="names">How users' names are compared. Groups and clients must match letter for letter.</param>
    /// <exception cref="BadInputException">With every mistake in the file.</exception>
    public static Policy Load(string path, StringComparer names) => new(TomlFile.Load(path, MaxBytes), names);

    public static Policy Parse(string text, StringComparer names) => new(TomlFile.Parse(text, "the policy"), names);

    /// <summary>The subject with the groups that this file puts it in, besides those that it came with.</summary>
    public Subject WithGroups(Subject subject) =>
        subject.Client is null ? subject with { Groups = [.. subject.Groups.Union(groupsByMember[subject.Name])] } : subject;

    public Allowance For(Subject subject)
    {
        var member = WithGroups(subject);
        return new([.. rules.Select(rule => rule.Judge(member))]);
    }

    private static IReadOnlyList<string> Members(TomlSection group)
    {
        group.Require("members", "[\"alice\"]");
        return group.GetStrings("members") ?? [];
    }

    private static Rule ReadRule(TomlSection section, StringComparer names)
    {
        if (!(section.Has("users") | section.Has("groups") | section.Has("clients")))
        {
            section.AddProblem(null, $"[{section.Title}] is for nobody", "add users, groups or clients");
        }

        if (!section.Has("wlcg_groups"))
        {
            section.Require("scopes", "[\"storage.read:/data\"]");
        }

        var scopes = new List<ScopeTemplate>();
        foreach (var text in (section.GetStrings("scopes") ?? []).SelectMany(Spelling.Words))
        {
            if (ScopeTemplate.TryParse(text, out var template, out var problem))
            {
                scopes.Add(template);
            }
            else
            {
                section.AddProblem("scopes", problem, "write each like \"storage.read:/data\" or \"storage.create:/out/{user}\"");
            }
        }

        var clients = section.GetStrings("clients") ?? [];
        if (clients.Count > 0 && scopes.Any(scope => scope.NamesUser))
        {
            section.AddProblem("clients", "a client has no user's name to put in a path", "give clients a rule of their own");
        }

        return new(
            Printable.Line(section.Name, 64),
            new HashSet<string>(section.GetStrings("users") ?? [], names),
            section.GetStrings("groups") ?? [],
            clients,
            scopes,
            ReadDefaultGroups(section),
            ReadAudiences(section));
    }

    /// <summary>The key <c>audiences</c>, whose absence means any.</summary>
    public static IReadOnlyList<string> ReadAudiences(TomlSection section)
    {
        var audiences = section.GetStrings("audiences") ?? Access.Anywhere;
        if (audiences.Count == 0 || !audiences.All(name => Access.IsAudience(name) && !name.AsSpan().ContainsAny('"', '\\')))
        {
            section.AddProblem(
                "audiences", "audiences must be names or addresses, with no spaces", "mend the list, or remove it to allow any");
        }

        return audiences;
    }

    private static IReadOnlyList<string> ReadDefaultGroups(TomlSection section)
    {
        var groups = section.GetStrings("wlcg_groups") ?? [];
        if (groups.All(WlcgGroups.IsName))
        {
            return groups;
        }

        section.AddProblem(
            "wlcg_groups",
            "each part of a group's name must follow a /, and have only letters, digits and _ . -",
            "write each like \"/ligo\" or \"/ligo/production\"");
        return [];
    }
}
