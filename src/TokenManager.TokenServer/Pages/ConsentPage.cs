using System.Security.Claims;
using Microsoft.AspNetCore;
using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;
using OpenIddict.Abstractions;
using OpenIddict.Server.AspNetCore;
using TokenManager.Files;
using TokenManager.Issuing;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer;

/// <summary>A login that waits for its user's decision.</summary>
/// <param name="Fields">With <paramref name="Path"/>, what finds it again.</param>
internal sealed record Login(Client Client, Access Wanted, string Path, IReadOnlyList<KeyValuePair<string, string?>> Fields)
{
    /// <summary>In the device flow.</summary>
    public (string UserCode, string Id)? Device { get; init; }

    /// <summary>In the code flow.</summary>
    public Uri? ReturnsTo { get; init; }
}

/// <summary>Shows a signed-in person what a login would grant, and takes their decision.</summary>
internal sealed class ConsentPage(
    Settings settings,
    Reloadable<Policy> policy,
    Users users,
    GrantStore grants,
    Throttles throttles,
    SignInPage signIn,
    IAntiforgery guard,
    ILogger<ConsentPage> log)
{
    private const string OAuth = OpenIddictServerAspNetCoreDefaults.AuthenticationScheme;

    private static readonly string[] CodeParameters =
    [
        Parameters.ClientId, Parameters.RedirectUri, Parameters.ResponseType, Parameters.Scope, Parameters.State,
        Parameters.Resource, Parameters.Audience, Parameters.CodeChallenge, Parameters.CodeChallengeMethod,
    ];

    public async Task<IResult> ForDeviceAsync(HttpContext http)
    {
        if (string.IsNullOrEmpty(http.GetOpenIddictServerRequest()?.UserCode))
        {
            return LoginViews.EnterCode(wrong: false);
        }

        var attempt = throttles.TryUserCode(http.Connection.RemoteIpAddress!);
        if (attempt.Wait is { } wait)
        {
            return Page.TooManyTries(wait);
        }

        if (await http.AuthenticateAsync(OAuth) is not { Principal: { } principal, Properties: { } properties }
            || !settings.Clients.TryGetValue(principal.GetClaim(Claims.ClientId) ?? "", out var client))
        {
            return LoginViews.EnterCode(wrong: true);
        }

        attempt.Forgive();
        var code = properties.GetTokenValue(OpenIddictServerAspNetCoreConstants.Tokens.UserCode)!;
        return await AskAsync(http, new(client, principal.GetAccess(), "/device", [new(Parameters.UserCode, code)])
        {
            Device = (code, principal.GetClaim(Claims.Private.DeviceCodeId)!),
        });
    }

    public async Task<IResult> ForCodeAsync(HttpContext http)
    {
        if (http.GetOpenIddictServerResponse() is { Error: not null } refusal)
        {
            return Page.Trouble(
                "This login cannot start", 400, $"The program that sent you here is at fault. {refusal.ErrorDescription}");
        }

        var request = http.GetOpenIddictServerRequest()!;
        var client = settings.Clients[request.ClientId!];
        var fields = CodeParameters.SelectMany(name =>
            (HttpMethods.IsPost(http.Request.Method) ? http.Request.Form[name] : http.Request.Query[name])
                .Select(value => KeyValuePair.Create(name, value)));
        return await AskAsync(http, new(client, http.Features.Get<Access>()!, "/authorize", [.. fields])
        {
            ReturnsTo = string.IsNullOrEmpty(request.RedirectUri) ? client.RedirectUris[0] : new(request.RedirectUri),
        });
    }

    private async Task<IResult> AskAsync(HttpContext http, Login login)
    {
        var decision = HttpMethods.IsPost(http.Request.Method) ? http.Request.Form["decision"].ToString() : "";
        var user = await users.SignedInAsync(http);
        if (decision != "" && (user is null || !await guard.IsRequestValidAsync(http)))
        {
            return Page.StaleForm;
        }

        if (user is null)
        {
            return signIn.Show(http, login.Path + QueryString.Create(login.Fields));
        }

        var allowance = policy.Current.For(user);
        var grant = allowance.Limit(login.Wanted);
        List<string> objections = [.. allowance.Objections(login.Wanted, grant)];
        if (decision == "")
        {
            return LoginViews.Consent(guard.GetAndStoreTokens(http), login, user.Name, grant, objections);
        }

        // The policy or the user's groups may have changed since the page was shown, and consent is for what it said.
        if (decision == "allow" && grant is not null && http.Request.Form["shown"] != grant.ToString())
        {
            return LoginViews.Consent(guard.GetAndStoreTokens(http), login, user.Name, grant, objections);
        }

        // A browser that is left open after this grants nothing more without a sign-in.
        await http.SignOutAsync();
        return decision == "allow" && grant is not null
            ? await AllowAsync(login, user.Name, grant)
            : await DenyAsync(login, user.Name, grant is null ? Printable.Line(string.Join(' ', objections), 300) : null);
    }

    private async Task<IResult> AllowAsync(Login login, string user, Access grant)
    {
        log.Approved(user, login.Client.Id, grant.Scopes);
        var principal = new ClaimsPrincipal(new ClaimsIdentity([new(Claims.Subject, user)], OAuth)).SetAccess(grant);
        if (login.Device is null)
        {
            await grants.RecordAsync(principal, login.Client.Id);
        }

        return Results.SignIn(principal, new() { RedirectUri = "/allowed" }, OAuth);
    }

    private async Task<IResult> DenyAsync(Login login, string user, string? objection)
    {
        var reason = objection ?? "The user denied the login.";
        if (objection is not null)
        {
            log.NothingToGrant(user, login.Client.Id, objection);
        }

        if (login.Device is var (_, id))
        {
            await grants.NoteRefusalAsync(id, reason);
        }

        var properties = new AuthenticationProperties { RedirectUri = "/denied" };
        properties.Items[OpenIddictServerAspNetCoreConstants.Properties.ErrorDescription] = Printable.Quotable(reason);
        return Results.Forbid(properties, [OAuth]);
    }
}
