using System.Security.Claims;
using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer;

/// <summary>Turns a local account's password into a session cookie, which is all that the consent page needs.</summary>
internal sealed class SignInPage(Settings settings, Passwords passwords, IAntiforgery guard, ILogger<SignInPage> log)
{
    public async Task<IResult> SubmitAsync(HttpContext http)
    {
        if (!http.Request.HasFormContentType || !await guard.IsRequestValidAsync(http))
        {
            return Views.StaleForm();
        }

        string Field(string name) => http.Request.Form[name].ToString().Trim();
        var account = settings.Accounts.GetValueOrDefault(Field("account"));
        if (!await passwords.VerifyAsync(account?.Name ?? "", Field("password")) || account is null)
        {
            // An unknown name is not logged: it is often a password typed in the wrong field.
            log.SignInFailed(account?.Name ?? "an unknown account");
            return Views.SignIn(guard.GetAndStoreTokens(http), Field(Parameters.UserCode), failed: true);
        }

        await http.SignInAsync(new(new ClaimsIdentity([new(Claims.Subject, account.Name)], "password")));
        return Results.LocalRedirect("/device" + QueryString.Create(Parameters.UserCode, Field(Parameters.UserCode)));
    }
}
