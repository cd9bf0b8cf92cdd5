using System.Text.Json.Nodes;

namespace TokenManager.Gate.Cvmfs;

/// <summary>The <c>status</c> of a permit.</summary>
internal enum PermitStatus
{
    Ok = 0,
    NotFound = 1,
    Invalid = 2,
    NotMember = 3,
    Unknown = 5,
}

/// <summary>The helper's answer, which CVMFS keeps for the process's whole session. It does not print its token.</summary>
internal sealed class Permit
{
    // Short, so that a user who has just fetched a token does not wait.
    private const int RefusalSeconds = 5;

    // A job's token changes with its phase, and CVMFS learns of that only when it asks again.
    private const int MaxSeconds = 60;

    private readonly string? token;
    private readonly int seconds;

    private Permit(PermitStatus status, string reason, string? token, int seconds) =>
        (Status, Reason, this.token, this.seconds) = (status, reason, token, seconds);

    public PermitStatus Status { get; }

    public string Reason { get; }

    public static Permit Refuse(PermitStatus status, string reason) => new(status, reason, null, RefusalSeconds);

    /// <summary>
    /// CVMFS uses the token until the permit ends, so a permit lasts at most half of the token's remaining life.
    /// </summary>
    public static Permit Admit(string token, TokenClaims claims, DateTimeOffset now) => new(
        PermitStatus.Ok,
        $"{claims.Subject} of {claims.Issuer}",
        token,
        (int)Math.Clamp((claims.ExpiresAt - now).TotalSeconds / 2, 0, MaxSeconds));

    public JsonObject ToFields()
    {
        var fields = new JsonObject { ["status"] = (int)Status, ["ttl"] = seconds };
        if (token is not null)
        {
            fields["bearer_token"] = token;
        }

        return fields;
    }
}
