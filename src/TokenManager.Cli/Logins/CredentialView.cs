using System.Text.Json.Nodes;

namespace TokenManager.Cli.Logins;

internal static class CredentialView
{
    public static string Identity(Credential credential) =>
        credential.DisplayName == "" ? credential.Subject : credential.DisplayName;

    /// <summary>What to say after a login.</summary>
    public static List<string> Describe(Credential credential, DateTimeOffset now)
    {
        var who = Identity(credential) == "" ? "" : $" as {Identity(credential)}";
        (string Label, string Value)[] facts =
        [
            ("subject", credential.Subject == Identity(credential) ? "" : credential.Subject),
            ("scopes", string.Join(' ', credential.Scopes)),
            ("audiences", string.Join(' ', credential.Audiences)),
            ("expires", credential.ExpiresAt is { } end ? $"{Format.Time(end)}, {Format.Relative(end, now)}" : ""),
        ];
        return
        [
            $"Logged in at {Format.Login(credential.Provider, credential.Name)}{who}.",
            .. facts.Where(fact => fact.Value != "").Select(fact => $"  {fact.Label,-10} {fact.Value}"),
        ];
    }

    public static JsonObject ToJson(Credential credential) => new()
    {
        ["owner"] = credential.Owner,
        ["provider"] = credential.Provider,
        ["name"] = credential.Name,
        ["state"] = credential.State.Word(),
        ["scopes"] = Json.Array(credential.Scopes),
        ["audiences"] = Json.Array(credential.Audiences),
        ["requested_scopes"] = credential.RequestKnown ? Json.Array(credential.RequestedScopes) : null,
        ["requested_audiences"] = credential.RequestKnown ? Json.Array(credential.RequestedAudiences) : null,
        ["subject"] = Json.OrNull(credential.Subject),
        ["display_name"] = Json.OrNull(credential.DisplayName),
        ["flow"] = credential.Flow.Word(),
        ["logged_in_at"] = Format.Time(credential.LoggedInAt),
        ["refreshed_at"] = Format.Time(credential.RefreshedAt),
        ["expires_at"] = Format.Time(credential.ExpiresAt),
        ["next_renewal_at"] = Format.Time(credential.NextRenewalAt),
        ["jobs"] = credential.Jobs,
        ["problem"] = Json.Of(credential.Problem),
        ["warning"] = Json.OrNull(credential.Warning),
    };
}
