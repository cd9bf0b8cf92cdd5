namespace TokenManager.SciTokens;

/// <summary>The audiences that make a token good at every server.</summary>
public static class WildcardAudience
{
    /// <summary>The SciTokens spelling.</summary>
    public const string SciTokens = "ANY";

    /// <summary>The WLCG spelling.</summary>
    public const string Wlcg = "https://wlcg.cern.ch/jwt/v1/any";

    /// <summary>True for either spelling.</summary>
    public static bool Is(string audience) => audience is SciTokens or Wlcg;
}
