using System.Net;
using TokenManager.SciTokens;

namespace TokenManager.Core.Model;

/// <summary>An access token that has been checked against its need.</summary>
/// <param name="Id">Its <c>jti</c> claim, or "sha256:" and the first 32 digits of its fingerprint.</param>
public sealed record AccessToken(
    BearerSecret Value,
    string Id,
    ScopeSet Scopes,
    IReadOnlyList<Audience> Audiences,
    DateTimeOffset ObtainedAt,
    DateTimeOffset ExpiresAt)
{
    /// <summary>True if <see cref="Scopes"/> is what was asked for, and the issuer has not said what it gave.</summary>
    public bool ScopesUnconfirmed { get; init; }

    /// <summary>The same for <see cref="Audiences"/>.</summary>
    public bool AudiencesUnconfirmed { get; init; }

    public TimeSpan Life => ExpiresAt - ObtainedAt;

    /// <summary>Issuers count in whole seconds, and some round up.</summary>
    internal bool Outlives(Need need) => Life > need.MaxLife + TimeSpan.FromSeconds(2);
}

/// <summary>Which of an owner's tokens this is: the one that all share for a need, or one run's own.</summary>
public sealed record TokenKey(Need Need, JobId? Job = null, int Run = 0, IPAddress? Node = null);

/// <summary>A token in use, kept so that a restart during an outage interrupts no job.</summary>
public sealed record TokenRecord(Owner Owner, TokenKey Key, Guid LoginId, AccessToken Token);
