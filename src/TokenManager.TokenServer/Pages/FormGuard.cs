using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;

namespace TokenManager.TokenServer;

/// <summary>
/// Keeps other sites from sending our forms. Its token is tied to the browser and not to who is signed in,
/// so a sign-in in one tab leaves the forms in the others good.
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
