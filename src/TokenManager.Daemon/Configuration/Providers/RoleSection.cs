using TokenManager.Issuing.Policies;

namespace TokenManager.Daemon.Configuration.Providers;

/// <summary>Reads the <c>[providers.NAME.roles.ROLE]</c> sections.</summary>
internal static class RoleSection
{
    private const string Example = "[\"storage.read:/data\", \"storage.create:/out/{user}\"]";

    public static Dictionary<Name, Role> ReadAll(TomlSection provider)
    {
        var roles = new Dictionary<Name, Role>();
        foreach (var section in provider.GetNamedSections("roles"))
        {
            var keys = new ProviderKeys(section);
            var scopes = ReadScopes(section, keys);
            var role = new Role(
                user => ScopeRequest.Parse(string.Join(' ', scopes.Select(scope => scope(user)))).Value,
                keys.Audiences("audiences") ?? [],
                ProviderSection.ReadOwners(keys, required: false));
            if (Name.Parse(section.Name, "role name").Ok(out var name, out var refusal))
            {
                roles[name] = role;
            }
            else
            {
                keys.Refuse(null, refusal.Message, refusal.Remedy);
            }
        }

        return roles;
    }

    // Each gives its scope for an account's name. A name that cannot be a folder's gets none.
    private static List<Func<string, string?>> ReadScopes(TomlSection section, ProviderKeys keys)
    {
        var words = Spelling.Words(string.Join(' ', section.Require("scopes", Example) ? keys.Texts("scopes") ?? [] : []));
        if (keys.Has("scopes") && !keys.Failed && words.Length is 0 or > Need.MaxScopes)
        {
            keys.Refuse("scopes", $"scopes must list from 1 to {Need.MaxScopes} scopes", $"write: scopes = {Example}");
        }

        var scopes = new List<Func<string, string?>>();
        foreach (var word in words)
        {
            if (ScopeTemplate.TryParse(word, out var template, out var problem))
            {
                scopes.Add(user => template.For(user)?.ToString());
            }
            else if (!word.AsSpan().ContainsAny('{', '}') && ScopeRequest.Parse(word).Refusal is null)
            {
                // A scope with no path, which only a login may name.
                scopes.Add(_ => word);
            }
            else
            {
                keys.Refuse("scopes", $"scopes: {problem}", $"write: scopes = {Example}");
            }
        }

        return scopes;
    }
}
