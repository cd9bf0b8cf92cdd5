using Microsoft.AspNetCore.Antiforgery;

namespace TokenManager.TokenServer.Pages;

/// <summary>
/// Protects our forms against cross-site request forgery. The token is tied to the browser, not to the user, so that signing in
/// on one tab does not invalidate the forms in other tabs.
/// </summary>
internal sealed class FormGuard(IAntiforgery antiforgery, Cookies cookies)
{
    public Html Field(HttpContext http)
    {
        var tokens = antiforgery.GetAndStoreTokens(http);
        return HtmlPage.Hidden(tokens.FormFieldName, tokens.RequestToken);
    }

    /// <returns>Null if the form came from a page that this browser was given, or else what to tell the person.</returns>
    public async Task<string?> CheckAsync(HttpContext http) =>
        http.Request.HasFormContentType && await antiforgery.IsRequestValidAsync(http) ? null
        : cookies.Get(http, Cookies.Form) is null
            ? "Nothing was granted or changed, because your browser sent no cookie. Allow cookies for this site, and try again."
        : "Nothing was granted or changed, because that page was out of date. Try again.";
}
