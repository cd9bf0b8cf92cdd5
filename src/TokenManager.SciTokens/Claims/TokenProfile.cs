namespace TokenManager.SciTokens;

/// <summary>The rules that a token says it follows.</summary>
public enum TokenProfile
{
    /// <summary>No version claim, or <c>ver</c> is <c>scitoken:1.x</c>.</summary>
    SciTokens1,

    /// <summary><c>ver</c> is <c>scitoken:2.x</c>.</summary>
    SciTokens2,

    /// <summary>The WLCG Common JWT Profile: <c>wlcg.ver</c> is <c>1.x</c>.</summary>
    Wlcg,
}
