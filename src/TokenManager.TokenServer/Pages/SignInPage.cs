using Microsoft.AspNetCore.Http.HttpResults;
using TokenManager.TokenServer.Accounts;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Pages;

/// <summary>Offers the ways to sign in, and turns a local account's password into a session.</summary>
internal sealed class SignInPage(
    ServerSettings settings, Users users, Sessions sessions, Throttles throttles, FormGuard guard, ILogger<SignInPage> log)
{
    /// <summary>Where to go after signing in: never to another site.</summary>
    public static string Local(string? next) =>
        next is ['/', ..] && RedirectHttpResult.IsLocalUrl(next) && next.All(c => c is > ' ' and <= '~') ? next : "/grants";

    public IResult Show(HttpContext http, string next, string? problem = null, string account = "") =>
        LoginViews.SignIn(settings, guard.Field(http), next, problem, account);

    public async Task<IResult> SubmitAsync(HttpContext http)
    {
        var (account, next) = (Field(http, "account"), Local(Field(http, "next")));
        if (await guard.CheckAsync(http) is { } problem)
        {
            return Show(http, next, problem, account);
        }

        var (name, from) = (SettingsFile.IsName(account) ? User.Fold(account) : "", http.Connection.RemoteIpAddress!);
        var attempt = throttles.TryPassword(from, name);
        if (attempt.Wait is { } wait)
        {
            return HtmlPage.TooManyTries(wait, next);
        }

        if (!await users.VerifyAsync(name, Field(http, "password")))
        {
            // An unknown name is not logged: it is often a password typed in the wrong field.
            log.SignInFailed(await users.FindAsync(name) is null ? "an unknown account" : name, from);
            return Show(http, next, "The account name or the password is wrong.", account);
        }

        attempt.Refund();
        await sessions.StartAsync(http, name);
        return Results.LocalRedirect(next);
    }

    public async Task<IResult> SignOutAsync(HttpContext http)
    {
        var next = Field(http, "next");
        if (await guard.CheckAsync(http) is { } problem)
        {
            return HtmlPage.Error("You were not signed out", 400, problem, Local(next));
        }

        await sessions.SignOutAsync(http);
        return Results.LocalRedirect(next == "" ? "/" : Local(next));
    }

    private static string Field(HttpContext http, string name) =>
        http.Request.HasFormContentType ? http.Request.Form[name].ToString().Trim() : "";
}
