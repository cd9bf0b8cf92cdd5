using System.Collections.ObjectModel;
using TokenManager.SciTokens;

namespace TokenManager.Core.Model;

/// <summary>
/// The settings of a provider on which the daemon's decisions depend. Those for the OAuth protocol itself are not here.
/// </summary>
public sealed record ProviderPolicy
{
    public required Name Name { get; init; }

    public required OAuthClient Client { get; init; }

    /// <summary>
    /// Changes whenever the provider's settings do. Needs that were refused under other settings are tried anew.
    /// </summary>
    public string Fingerprint { get; init; } = "";

    public LoginFlow Flow { get; init; } = LoginFlow.Device;

    public IReadOnlyDictionary<Name, Role> Roles { get; init; } = ReadOnlyDictionary<Name, Role>.Empty;

    /// <summary>Added to every login.</summary>
    public ScopeSet LoginScopes { get; init; } = ScopeSet.Parse("offline_access");

    /// <summary>Added to every refresh that names scopes.</summary>
    public ScopeSet RefreshScopes { get; init; } = ScopeSet.Empty;

    /// <summary>Scopes that grant nothing at this issuer, beyond the standard ones.</summary>
    public ScopeSet IgnoredScopes { get; init; } = ScopeSet.Empty;

    /// <summary>Audiences that this issuer adds to its tokens unasked.</summary>
    public IReadOnlyList<Audience> IgnoredAudiences { get; init; } = [];

    /// <summary>False if the issuer has no parameter for an audience.</summary>
    public bool TakesAudience { get; init; } = true;

    /// <summary>True if the issuer gives any audience on a refresh, whatever the login named.</summary>
    public bool AnyAudience { get; init; }

    /// <summary>True if the issuer refuses a refresh whose token would have no scope that gives access.</summary>
    public bool RefusesEmptyTokens { get; init; }

    /// <summary>
    /// The names of scopes that choose a role or an identity at a login, beyond those that are known for it. Each stands for
    /// itself, and for itself followed by a colon and a value.
    /// </summary>
    public IReadOnlyList<string> SelectorScopes { get; init; } = [];

    /// <summary>True if the refresh token of a login can be revoked without harm to the one that replaces it.</summary>
    public bool RevokeReplaced { get; init; }

    /// <summary>True if the issuer narrows a grant of /a to /a/b.</summary>
    public bool NarrowPaths { get; init; }

    /// <summary>False where naming scopes on a refresh is refused, or narrows the new refresh token too.</summary>
    public bool NarrowOnRefresh { get; init; } = true;

    /// <summary>True if token exchange may be used, to narrow a token and to get one for each run.</summary>
    public bool TokenExchange { get; init; }

    /// <summary>True if the issuer binds a token to the address that is named, which isolation node needs.</summary>
    public bool BindsNodes { get; init; }

    /// <summary>True if the daemon is the issuer. Its policy then decides each need, and no login's grant does.</summary>
    public bool SignsItself { get; init; }

    public bool AllowBroaderTokens { get; init; }

    /// <summary>False only if a refresh token stays valid after use, which allows refreshes in parallel.</summary>
    public bool Rotates { get; init; } = true;

    public int MaxConcurrency { get; init; } = 32;

    public TimeSpan ProbeInterval { get; init; } = TimeSpan.FromMinutes(15);

    /// <summary>An idle credential is refreshed this often, or at half its known life if that is sooner.</summary>
    public TimeSpan KeepAliveInterval { get; init; } = TimeSpan.FromDays(1);

    /// <summary>A credential that nothing has needed for this long is revoked and deleted.</summary>
    public TimeSpan RetireAfter { get; init; } = TimeSpan.FromDays(90);

    /// <summary>How long before a refresh token's known end its owner is warned.</summary>
    public TimeSpan ExpiryWarning { get; init; } = TimeSpan.FromDays(7);

    public bool GrantsNothing(Scope scope) => scope.GrantsNothing || IgnoredScopes.Contains(scope);

    /// <summary>Exponential back-off for trying again what the issuer has refused: from the probe interval up to a day.</summary>
    internal TimeSpan RetryGap(int failedTries) =>
        ExponentialBackoff.Delay(ProbeInterval, Spans.Max(TimeSpan.FromDays(1), ProbeInterval), failedTries);
}
