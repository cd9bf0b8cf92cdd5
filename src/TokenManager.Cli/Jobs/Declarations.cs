namespace TokenManager.Cli;

internal static class Declarations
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
}
