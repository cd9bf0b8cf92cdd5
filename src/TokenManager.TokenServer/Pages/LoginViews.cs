using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;
using TokenManager.Issuing;

namespace TokenManager.TokenServer;

/// <summary>The pages that a person sees during a login.</summary>
internal static class LoginViews
{
    public static Page EnterCode(bool wrong) => new("Enter your code", wrong ? 400 : 200, $"""
        {Page.Alert(wrong, "That code is wrong, used or expired. Check it, or start the login again.")}
        <form action="/device">
        <label>The code that your terminal shows <input name="user_code" required autofocus autocomplete="off"></label>
        <button class="main">Continue</button>
        </form>
        <nav><a href="/grants">See or revoke what you have allowed</a></nav>
        """);

    public static Page SignIn(Settings settings, AntiforgeryTokenSet guard, string next, bool failed)
    {
        var address = UpstreamSignIn.StartPath + QueryString.Create("next", next);
        Html? upstream = settings.Upstream is null ? null : Html.Of($"""
            <p><a class="button main" href="{address}">Sign in with {settings.Upstream.Name}</a></p>
            """);
        Html? local = !settings.LocalAccounts ? null : Html.Of($"""
            {(upstream is null ? null : Html.Of($"<h2>Or with a local account</h2>"))}
            <form method="post" action="/sign-in">
            {Page.Guard(guard)}{Page.Hidden("next", next)}
            <label>Account <input name="account" required autocomplete="username" autocapitalize="none"></label>
            <label>Password <input name="password" type="password" required autocomplete="current-password"></label>
            <button class="{(upstream is null ? "main" : "")}">Sign in</button>
            </form>
            """);
        var purpose = next == "/grants" ? "Sign in to see what you have allowed."
            : "A program asks for access in your name. Sign in to see what it asks for, and to decide.";
        return new("Sign in", failed ? 403 : 200, $"""
            {Page.Alert(failed, "The account name or the password is wrong.")}
            <p>{purpose}</p>
            {upstream}
            {local}
            """);
    }

    public static Page Consent(AntiforgeryTokenSet guard, Login login, string user, Access? grant, List<string> objections)
    {
        Html reasons = $"<ul>{objections.Select(objection => Html.Of($"<li>{objection}</li>"))}</ul>";
        Html form = $"""
            <form method="post" action="{login.Path}">
            {Page.Guard(guard)}{Page.Hidden("shown", grant?.ToString())}
            {login.Fields.Select(field => Page.Hidden(field.Key, field.Value))}
            """;
        if (grant is null)
        {
            return new("You may not have this access", 403, $"""
                <p role="alert"><b>{login.Client.Name}</b> asks for access that <b>{user}</b> may not have.</p>
                {reasons}
                <p>If that is a mistake, ask this service's operator.</p>
                {form}<button class="main" name="decision" value="deny">End this login</button></form>
                """)
            { LeadsAway = login.ReturnsTo is not null };
        }

        var check = login.Device is var (code, _)
            ? Html.Of($"and your terminal shows <b class=\"code\">{code}</b>.")
            : Html.Of($"at <b>{login.ReturnsTo!.Authority}</b>, where you will be sent back.");
        return new("Allow access?", 200, $"""
            <p><b>{login.Client.Name}</b> will be able to do this as <b>{user}</b>:</p>
            {Format.Describe(grant)}
            {(objections is [] ? null : Html.Of($"<p>It asked for more, but will not get it:</p>{reasons}"))}
            <p>Go on only if you started this login yourself, {check}</p>
            {form}
            <button class="main" name="decision" value="allow">Allow</button>
            <button name="decision" value="deny">Deny</button>
            </form>
            """)
        { LeadsAway = login.ReturnsTo is not null };
    }

    public static Page Allowed() => new("Access allowed", 200, $"""
        <p>Close this page and go back to your terminal.</p>
        <nav><a href="/grants">See or revoke what you have allowed</a></nav>
        """);

    public static Page Denied() => new("Access denied", 200, $"<p>Nothing was granted. You can close this page.</p>");
}
