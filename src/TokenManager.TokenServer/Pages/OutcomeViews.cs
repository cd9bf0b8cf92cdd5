using TokenManager.TokenServer.Grants;

namespace TokenManager.TokenServer.Pages;

/// <summary>The pages for a login that waits for no decision any more.</summary>
internal static class OutcomeViews
{
    private static readonly Html GrantsLink = $"""<nav><a href="/grants">See or revoke what you have allowed</a></nav>""";

    /// <param name="isNew">True if the person has just made the decision.</param>
    public static HtmlPage For(LoginState state, bool isNew = false, IReadOnlyList<string>? objections = null) => state switch
    {
        LoginState.Allowed => new(isNew ? "Access allowed" : "Access was already allowed", 200, $"""
            <p>There is nothing more to do here. Close this page and go back to your terminal.</p>
            {GrantsLink}
            """),
        LoginState.Denied => new(isNew ? "Access denied" : "Access was already denied", 200, $"""
            <p>Nothing was granted. You can close this page. If you want the access after all, start a new login.</p>
            """),
        LoginState.Refused => new("You may not have this access", 403, $"""
            <p role="alert">Nothing was granted. The login has ended, and your terminal is told why:</p>
            {Format.List(objections ?? [])}
            <p>If that is a mistake, ask this service's operator. To use another account, start a new login.</p>
            """),
        LoginState.Revoked => new("This access was revoked", 200, $"""
            <p>The login was allowed, and has been revoked since. To have the access again, start a new login.</p>
            {GrantsLink}
            """),
        _ => new("This login has expired", 400, $"""
            <p role="alert">Nothing was granted. Start a new login in your terminal.</p>
            <nav><a href="/">Enter another code</a></nav>
            """),
    };
}
