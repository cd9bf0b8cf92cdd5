using System.Text.Json;

namespace TokenManager.TokenServer.Grants;

/// <summary>What a login's request said besides the access. It is kept in the login's codes and refresh tokens.</summary>
/// <param name="Label">The client's own name for the login, to tell it from others on the pages.</param>
/// <param name="Address">Where a device login was started.</param>
/// <param name="Audiences">All that it asked for, granted or not.</param>
/// <param name="GroupScopes">Its scopes that ask for groups, in its order.</param>
internal sealed record LoginDetails(
    string? Label = null,
    string? Address = null,
    IReadOnlyList<string>? Audiences = null,
    IReadOnlyList<string>? GroupScopes = null)
{
    public const string LabelParameter = "login_label";
    public const int MaxLabel = 100;

    private const string Claim = "login";

    public static LoginDetails Of(ClaimsPrincipal principal) =>
        JsonSerializer.Deserialize<LoginDetails>(principal.GetClaim(Claim) ?? "{}")!;

    public IEnumerable<Scope> GroupOrder() => (GroupScopes ?? []).Select(Scope.Parse);

    public ClaimsPrincipal AddTo(ClaimsPrincipal principal) => principal.SetClaim(Claim, JsonSerializer.Serialize(this));
}
