using TokenManager.SciTokens;

namespace TokenManager.Core;

/// <summary>What a login was granted. Nothing outside it is ever asked for: some issuers spend the refresh token on a refusal.</summary>
/// <param name="Audiences">Those named at login.</param>
/// <param name="DefaultAudiences">Those that the issuer gave when none was named.</param>
public sealed record Grant(ScopeSet Scopes, IReadOnlyList<Audience> Audiences, IReadOnlyList<Audience> DefaultAudiences);
