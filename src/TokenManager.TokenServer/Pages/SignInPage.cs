using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace TokenManager.TokenServer;

/// <summary>Offers the ways to sign in, and turns a local account's password into a session.</summary>
internal sealed class SignInPage(Settings settings, Users users, Throttles throttles, IAntiforgery guard, ILogger<SignInPage> log)
{
    public IResult Show(HttpContext http, string next, bool failed = false) =>
        LoginViews.SignIn(settings, guard.GetAndStoreTokens(http), next, failed);

    public async Task<IResult> SubmitAsync(HttpContext http)
    {
        if (!http.Request.HasFormContentType || !await guard.IsRequestValidAsync(http))
        {
            return Page.StaleForm;
        }

        string Field(string field) => http.Request.Form[field].ToString().Trim();
        var name = SettingsFile.IsName(Field("account")) ? User.Fold(Field("account")) : "";
        var (from, next) = (http.Connection.RemoteIpAddress!, Session.Local(Field("next")));
        var attempt = throttles.TryPassword(from, name);
        if (attempt.Wait is { } wait)
        {
            return Page.TooManyTries(wait);
        }

        if (!await users.VerifyAsync(name, Field("password")))
        {
            // An unknown name is not logged: it is often a password typed in the wrong field.
            log.SignInFailed(await users.FindAsync(name) is null ? "an unknown account" : name, from);
            return Show(http, next, failed: true);
        }

        attempt.Forgive();
        await http.SignInAsync(await users.StartSessionAsync(name));
        return Results.LocalRedirect(next);
    }

    public async Task<IResult> SignOutAsync(HttpContext http)
    {
        if (!await guard.IsRequestValidAsync(http))
        {
            return Page.StaleForm;
        }

        await http.SignOutAsync();
        return Results.LocalRedirect("/");
    }
}
