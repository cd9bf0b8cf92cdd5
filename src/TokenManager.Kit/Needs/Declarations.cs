namespace TokenManager.Kit.Needs;

public static class Declarations
{
    public static Phase[] Phases => [Phase.StageIn, Phase.Execute, Phase.StageOut];

    public static IList<Need> NeedsOf(this Declaration declaration, Phase phase) => phase switch
    {
        Phase.StageIn => declaration.StageIn,
        Phase.Execute => declaration.Execute,
        Phase.StageOut => declaration.StageOut,
        _ => [],
    };

    public static IEnumerable<Need> AllNeeds(this Declaration declaration) => Phases.SelectMany(declaration.NeedsOf);

    /// <summary>The login that ends the refusal: it keeps what was granted, and adds what the needs ask of that login.</summary>
    public static StartLoginRequest LoginFor(this IEnumerable<Need> needs, Refusal refusal)
    {
        static string NameOrDefault(string name) => name == "" ? "default" : name;
        var name = NameOrDefault(refusal.CredentialName);
        var refused = needs.Where(need =>
            (need.Provider == "" || need.Provider.Equals(refusal.Provider, StringComparison.OrdinalIgnoreCase))
            && NameOrDefault(need.CredentialName) == name).ToList();
        return new StartLoginRequest
        {
            Provider = refusal.Provider,
            Name = name,
            KeepGranted = true,
            Scopes = { refused.SelectMany(need => need.Scopes).Distinct() },
            Audiences = { refused.SelectMany(need => need.Audience.Split(' ')).Except([""]) },
        };
    }
}
