using System.Globalization;
using TokenManager.TokenServer.Grants;

namespace TokenManager.TokenServer.Pages;

/// <summary>Access, logins and times in plain words.</summary>
internal static class Format
{
    public static Html Describe(Access access, IReadOnlyList<string> groups)
    {
        var shown = access.Scopes.Where(scope =>
            (!scope.GrantsNothing || scope.Name == "offline_access") && !WlcgGroups.AreAskedBy(scope));
        var items = shown.OrderBy(scope => scope.GrantsNothing).ThenBy(scope => scope.Permissions)
            .Select(scope => Html.Of($"<li>{Describe(scope)} <code>{scope.ToString()}</code></li>"));
        Html? membership = groups is [] ? null : Html.Of($"""
            <li>Act as a member of {string.Join(", ", groups)}, with whatever servers allow such members</li>
            """);
        var servers = access.IsAnywhere ? "every server that trusts this issuer" : string.Join(", ", access.Audiences);
        return $"""
            <ul>{(access.Scopes.All(scope => scope.GrantsNothing) ? Html.Of($"<li>Know your name</li>") : null)}
            {membership}{items}</ul>
            <p>It applies at {servers}.</p>
            """;
    }

    /// <summary>The label is the client's own text, so it is quoted as such.</summary>
    public static Html? Describe(LoginDetails login) => login is { Label: null, Address: null } ? null : Html.Of($"""
        <p>{(login.Label is null ? null : Html.Of($"The program calls this login <q><bdi>{login.Label}</bdi></q>."))}
        {(login.Address is null ? null : $"It was started from the address {login.Address}.")}</p>
        """);

    public static Html List(IEnumerable<string> items) => $"<ul>{items.Select(item => Html.Of($"<li>{item}</li>"))}</ul>";

    public static string Time(DateTime utc) => utc.ToString("d MMM yyyy, HH:mm 'UTC'", CultureInfo.InvariantCulture);

    /// <summary>Rounded up.</summary>
    public static string Span(TimeSpan span) => span.TotalSeconds switch
    {
        <= 1 => "a second",
        < 120 => $"{Math.Ceiling(span.TotalSeconds)} seconds",
        < 7200 => $"{Math.Ceiling(span.TotalMinutes)} minutes",
        _ => $"{Math.Ceiling(span.TotalHours)} hours",
    };

    // A path is shown escaped, as the token spells it: decoded, it could hold text that passes for ours.
    private static string Describe(Scope scope) => scope.Permissions switch
    {
        Permissions.Read => $"Read files in {scope.Path}",
        Permissions.Create => $"Create new files in {scope.Path}",
        Permissions.Create | Permissions.Modify => $"Create, change and delete files in {scope.Path}",
        Permissions.Stage | Permissions.Poll => $"Recall files in {scope.Path} from tape",
        Permissions.Poll => $"Ask whether files in {scope.Path} are on tape",
        _ => scope.Name switch
        {
            "offline_access" => "Keep this access while you are away, until you revoke it",
            "compute.read" => "See jobs",
            "compute.create" => "Submit jobs",
            "compute.modify" => "Change jobs",
            "compute.cancel" => "Cancel jobs",
            _ => "Use the permission",
        },
    };
}
