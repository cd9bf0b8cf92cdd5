namespace TokenManager.TokenServer.Pages;

/// <summary>What a login would give one user.</summary>
/// <param name="Objections">Why it would not give the rest of what was asked for.</param>
internal sealed record Offer(string User, Access Grant, IReadOnlyList<string> Groups, IReadOnlyList<string> Objections)
{
    /// <summary>Comes back with the form, to show what the person agreed to.</summary>
    public string Summary => $"{User}: {Grant} [{string.Join(' ', Groups)}]";
}

/// <summary>The pages that a person sees during a login.</summary>
internal static class LoginViews
{
    public static HtmlPage EnterCode(string? wrongCode = null) => new("Enter your code", wrongCode is null ? 200 : 400, $"""
        {HtmlPage.Alert(wrongCode is null ? null : "No login has that code. Check it, or start the login again.")}
        <form action="{PendingLogin.DevicePath}">
        <label>The code that your terminal shows
        <input name="user_code" value="{wrongCode}" inputmode="numeric" required autofocus autocomplete="off"></label>
        <button class="main">Continue</button>
        </form>
        <nav><a href="/grants">See or revoke what you have allowed</a></nav>
        """);

    public static HtmlPage SignIn(ServerSettings settings, Html guard, string next, string? problem, string account)
    {
        var address = UpstreamSignIn.StartPath + QueryString.Create("next", next);
        Html? upstream = settings.Upstream is null ? null : Html.Of($"""
            <p><a class="button main" href="{address}">Sign in with {settings.Upstream.Name}</a></p>
            """);
        Html? local = !settings.LocalAccounts ? null : Html.Of($"""
            {(upstream is null ? null : Html.Of($"<h2>Or with a local account</h2>"))}
            <form method="post" action="/sign-in">
            {guard}{HtmlPage.Hidden("next", next)}
            <label>Account <input name="account" value="{account}" required autocomplete="username" autocapitalize="none"></label>
            <label>Password
            <input name="password" type="password" required autocomplete="current-password" {(account == "" ? "" : "autofocus")}>
            </label>
            <button class="{(upstream is null ? "main" : "")}">Sign in</button>
            </form>
            """);
        var purpose = next.StartsWith("/grants", StringComparison.Ordinal) ? "Sign in to see what you have allowed."
            : "A program asks for access in your name. Sign in to see what it asks for, and to decide.";
        return new("Sign in", problem is null ? 200 : 403, $"""
            {HtmlPage.Alert(problem)}
            <p>{purpose}</p>
            {upstream}
            {local}
            """)
        {
            // A refusal by the policy goes straight back to the client.
            LeadsAway = next.StartsWith(PendingLogin.CodePath, StringComparison.Ordinal),
        };
    }

    public static HtmlPage Consent(Html guard, PendingLogin login, Offer offer, string? notice)
    {
        var check = login.Device is var (code, _)
            ? Html.Of($"and your terminal shows <b class=\"code\">{code}</b>.")
            : Html.Of($"at <b>{login.ReturnsTo!.Authority}</b>, where you will be sent back.");
        Html? withheld = offer.Objections is [] ? null : Html.Of($"""
            <p>It asked for more, but will not get it:</p>{Format.List(offer.Objections)}
            """);
        return new("Allow access?", 200, $"""
            {HtmlPage.Alert(notice)}
            <p><b>{login.Client.Name}</b> will be able to do this as <b>{offer.User}</b>:</p>
            {Format.Describe(offer.Grant, offer.Groups)}
            {withheld}
            {Format.Describe(login.Details)}
            <p>Go on only if you started this login yourself, {check}</p>
            <form method="post" action="{login.Path}" class="decision">
            {guard}{HtmlPage.Hidden("shown", offer.Summary)}
            {login.Fields.Select(field => HtmlPage.Hidden(field.Key, field.Value))}
            <button class="main" name="decision" value="allow">Allow</button>
            <button name="decision" value="deny">Deny</button><br>
            <button formaction="/sign-out" name="next" value="{login.Address}">Use another account</button>
            </form>
            """)
        { LeadsAway = login.ReturnsTo is not null };
    }
}
