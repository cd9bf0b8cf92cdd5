using System.Security.Claims;
using Microsoft.AspNetCore;
using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using OpenIddict.Abstractions;
using OpenIddict.Server.AspNetCore;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer;

/// <summary>Shows a signed-in person what a user code would grant, and takes their decision.</summary>
internal sealed class ConsentPage(Policy policy, IAntiforgery guard, ILogger<ConsentPage> log)
{
    private const string OAuth = OpenIddictServerAspNetCoreDefaults.AuthenticationScheme;

    public async Task<IResult> ShowAsync(HttpContext http)
    {
        if (await FindLoginAsync(http) is not { } login)
        {
            return Views.EnterCode(wrong: !string.IsNullOrEmpty(http.GetOpenIddictServerRequest()?.UserCode));
        }

        var form = guard.GetAndStoreTokens(http);
        return http.User.GetClaim(Claims.Subject) is { } subject
            ? Views.Consent(form, login.Code, subject, login.Client, login.Wanted, policy.Limit(subject, login.Wanted))
            : Views.SignIn(form, login.Code, failed: false);
    }

    public async Task<IResult> DecideAsync(HttpContext http)
    {
        if (!await guard.IsRequestValidAsync(http) || http.User.GetClaim(Claims.Subject) is not { } subject)
        {
            return Views.StaleForm();
        }

        if (await FindLoginAsync(http) is not { } login)
        {
            return Views.EnterCode(wrong: true);
        }

        // Each login takes the password again, so a browser that was left open grants nothing.
        await http.SignOutAsync();
        if (http.Request.Form["decision"] != "allow" || policy.Limit(subject, login.Wanted) is not { } grant)
        {
            return Results.Forbid(new() { RedirectUri = "/denied" }, [OAuth]);
        }

        log.Approved(subject, login.Client, grant.Scopes);
        var principal = new ClaimsPrincipal(new ClaimsIdentity([new(Claims.Subject, subject)], OAuth)).SetAccess(grant);
        return Results.SignIn(principal, new() { RedirectUri = "/allowed" }, OAuth);
    }

    private static async Task<Login?> FindLoginAsync(HttpContext http) =>
        await http.AuthenticateAsync(OAuth) is { Principal: { } principal, Properties: { } properties }
        && principal.GetClaim(Claims.ClientId) is { } client
            ? new(properties.GetTokenValue(OpenIddictServerAspNetCoreConstants.Tokens.UserCode)!, client, principal.GetAccess())
            : null;

    private sealed record Login(string Code, string Client, Access Wanted);
}
