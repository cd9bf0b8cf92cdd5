namespace TokenManager.SciTokens;

/// <summary>What groups may do in one of an issuer's paths. Below it, a rule for a deeper path replaces this one.</summary>
/// <param name="Path">Relative to the issuer's base path.</param>
/// <param name="Groups">By the names in <c>wlcg.groups</c>, letter for letter. A subgroup gets nothing from its parent.</param>
public sealed record GroupRule(ScopePath Path, IReadOnlyDictionary<string, Permissions> Groups);
