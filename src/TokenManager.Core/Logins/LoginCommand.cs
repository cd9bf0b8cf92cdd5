using TokenManager.SciTokens;

namespace TokenManager.Core;

/// <summary>Writes the command that mends a login, fit to be pasted into a shell.</summary>
internal static class LoginCommand
{
    // A remedy travels in a gRPC trailer and in a scheduler's hold reason, and both are small.
    private const int MaxLength = 1000;

    /// <summary>A login that asks again for what was granted, and for what the needs add to that.</summary>
    public static string For(CredentialKey key, Grant grant, IEnumerable<Need> needs, ProviderPolicy policy)
    {
        var own = needs.Where(need => need.Credential == key).ToList();
        var scopes = grant.Access(policy).Union(own.SelectMany(need => grant.Lacks(need.Scopes, policy)));
        var audiences = own.Select(need => need.Audience).OfType<Audience>().Where(audience => !grant.Covers(audience, policy));
        var whole = Write(key, scopes, grant.Audiences.Concat(audiences));
        var brief = Write(key, new ScopeSet(own.SelectMany(need => need.Scopes)), audiences);
        return whole.Length <= MaxLength ? $"run: {whole}"
            : brief.Length <= MaxLength ? $"run: {brief}"
            : $"log in with {Start(key)} and name the scopes, which are too many to show here. Those of your jobs are added "
                + "by themselves";
    }

    public static string Start(CredentialKey key) => $"tokenctl login {Arguments(key)}";

    public static string Arguments(CredentialKey key) =>
        key.Name == Name.Default ? $"{key.Provider}" : $"{key.Provider} --name {key.Name}";

    private static string Write(CredentialKey key, ScopeSet scopes, IEnumerable<Audience> audiences) =>
        Start(key)
        + (scopes.Count > 0 ? $" --scope {Quote($"{scopes}")}" : "")
        + string.Concat(audiences.Distinct().Select(audience => $" --audience {Quote($"{audience}")}"));

    private static string Quote(string text) =>
        text.All(c => char.IsAsciiLetterOrDigit(c) || "._-:/@%+=".Contains(c)) ? text
        : text.AsSpan().ContainsAny("$`!") ? $"'{text.Replace("'", "'\\''", StringComparison.Ordinal)}'"
        : $"\"{text}\"";
}
