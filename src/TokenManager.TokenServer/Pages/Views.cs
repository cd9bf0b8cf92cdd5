using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;
using TokenManager.SciTokens;

namespace TokenManager.TokenServer;

/// <summary>The pages that a person sees during a login. They have no script, and load nothing.</summary>
internal static class Views
{
    public static IResult EnterCode(bool wrong) => Page("Enter your code", wrong ? 400 : 200, $"""
        {Alert(wrong, "That code is wrong, used or expired. Check it, or start the login again.")}
        <form action="/device">
        <label>The code that your terminal shows <input name="user_code" required autofocus autocomplete="off"></label>
        <button>Continue</button>
        </form>
        """);

    public static IResult SignIn(AntiforgeryTokenSet guard, string code, bool failed) => Page("Sign in", failed ? 403 : 200, $"""
        {Alert(failed, "The account name or the password is wrong.")}
        <form method="post" action="/sign-in">
        {Hidden(guard, code)}
        <label>Account <input name="account" required autofocus autocomplete="username" autocapitalize="none"></label>
        <label>Password <input name="password" type="password" required autocomplete="current-password"></label>
        <button>Sign in</button>
        </form>
        """);

    public static IResult Consent(
        AntiforgeryTokenSet guard, string code, string account, string client, Access wanted, Access? grant)
    {
        var offer = grant is null
            ? Alert(true, $"{client} asks for access that {account} may not have. Ask this service's operator.")
            : Html.Of($"""
                <p><b>{client}</b> will be able to do this as <b>{account}</b>:</p>
                <ul>{grant.Scopes.Select(Item)}</ul>
                <p>It applies at {Servers(grant)}.</p>
                """);
        var withheld = wanted.Scopes.Where(scope => grant?.Covers(scope) != true && !scope.GrantsNothing).Select(Item)
            .Concat(wanted.Audiences.Where(a => grant?.Covers(a) != true && !WildcardAudience.Is(a))
                .Select(audience => Html.Of($"<li>Use it at <code>{audience}</code></li>"))).ToList();
        return Page("Allow access?", 200, $"""
            {offer}
            {(withheld is [] ? null : Html.Of($"<p>It asked for this, but will not get all of it:</p><ul>{withheld}</ul>"))}
            <p>Go on only if you started this login yourself, and your terminal shows <b>{code}</b>.</p>
            <form method="post" action="/device">
            {Hidden(guard, code)}
            {(grant is null ? null : Html.Of($"<button name=\"decision\" value=\"allow\">Allow</button>"))}
            <button name="decision" value="deny">Deny</button>
            </form>
            """);
    }

    public static IResult Allowed() => Page("Access allowed", 200, $"<p>Close this page and go back to your terminal.</p>");

    public static IResult Denied() => Page("Access denied", 200, $"<p>Nothing was granted. You can close this page.</p>");

    public static IResult StaleForm() => Page("This form has expired", 400, $"""
        <p>Nothing was granted. Allow cookies for this site, and <a href="/device">enter your code again</a>.</p>
        """);

    private static Html Item(Scope scope) => $"<li>{Describe(scope)} <code>{scope.ToString()}</code></li>";

    // A path is shown escaped, as the token spells it: decoded, it could hold text that passes for ours.
    private static string Describe(Scope scope) => scope.Permissions switch
    {
        Permissions.Read => $"Read files in {scope.Path}",
        Permissions.Create => $"Create new files in {scope.Path}",
        Permissions.Create | Permissions.Modify => $"Create, change and delete files in {scope.Path}",
        Permissions.Stage | Permissions.Poll => $"Recall files in {scope.Path} from tape",
        Permissions.Poll => $"Ask whether files in {scope.Path} are on tape",
        _ when scope.Name == "offline_access" => "Keep this access while you are away",
        _ when scope.GrantsNothing => "Know your account name",
        _ => "Use the permission",
    };

    private static string Servers(Access grant) =>
        grant.Audiences.Any(WildcardAudience.Is) ? "every server that trusts this issuer" : string.Join(", ", grant.Audiences);

    private static Html? Alert(bool show, string message) => show ? Html.Of($"<p role=\"alert\">{message}</p>") : null;

    private static Html Hidden(AntiforgeryTokenSet guard, string code) => $"""
        <input type="hidden" name="{guard.FormFieldName}" value="{guard.RequestToken}">
        <input type="hidden" name="user_code" value="{code}">
        """;

    private static IResult Page(string title, int status, Html body)
    {
        Html page = $$"""
            <!doctype html>
            <html lang="en">
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{{title}}</title>
            <style>
            :root { color-scheme: light dark }
            body { font: 1rem/1.5 system-ui, sans-serif; max-width: 34rem; margin: 3rem auto; padding: 0 1rem }
            label, input, li code { display: block }
            input, button { font: inherit; padding: .4rem 1rem; margin: .25rem .5rem 1rem 0 }
            li, p { overflow-wrap: anywhere; margin: .6rem 0 }
            [role=alert] { border-left: .25rem solid #c33; padding-left: .75rem }
            </style>
            <h1>{{title}}</h1>
            {{body}}
            </html>
            """;
        return Results.Content(page.ToString(), "text/html; charset=utf-8", statusCode: status);
    }
}
