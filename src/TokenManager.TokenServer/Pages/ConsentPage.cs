using Microsoft.AspNetCore.Authentication;
using OpenIddict.Server.AspNetCore;
using TokenManager.TokenServer.Grants;
using TokenManager.TokenServer.Protocol;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer.Pages;

/// <summary>Shows a signed-in person what a login would grant, and takes their decision.</summary>
internal sealed class ConsentPage(
    Reloadable<Policy> policy,
    Sessions sessions,
    GrantStore grants,
    DeviceLogins devices,
    SignInPage signIn,
    FormGuard guard,
    ILogger<ConsentPage> log)
{
    public const string OAuth = OpenIddictServerAspNetCoreDefaults.AuthenticationScheme;

    public async Task<IResult> AskAsync(HttpContext http, PendingLogin login)
    {
        var decision = HttpMethods.IsPost(http.Request.Method) ? http.Request.Form["decision"].ToString() : "";
        var notice = decision == "" ? null : await guard.CheckAsync(http);
        decision = notice is null ? decision : "";

        // A device login's state is stored with its device code. In the code flow, this consent row is the only state.
        var consent = await sessions.FindConsentAsync(http, login);
        if (consent is { IsDecided: true } && login.Device is null)
        {
            return await RepeatAsync(login, consent, decision);
        }

        if ((consent?.User ?? await sessions.FindUserAsync(http)) is not { } user)
        {
            notice ??= decision == "" ? null : "Nothing was granted, because you are not signed in any more. Sign in again.";
            return signIn.Show(http, login.Address, notice);
        }

        var (name, allowance) = (user.Subject.Name, policy.Current.For(user.Subject));
        var grant = allowance.Limit(login.Wanted);
        List<string> objections = [.. allowance.Objections(login.Wanted, grant)];
        if (grant is null)
        {
            return await RefuseAsync(http, login, name, objections);
        }

        if (consent is null)
        {
            await sessions.NoteShownAsync(http, login, user);
        }

        // The account, the policy or the user's groups may have changed since the page was shown. Consent is for what it said.
        var offer = new Offer(name, grant, allowance.GroupsFor(grant, login.Details.GroupOrder()), objections);
        switch (decision)
        {
            case "allow" when http.Request.Form["shown"] == offer.Summary:
                return await AllowAsync(http, login, name, grant);
            case "deny":
                await sessions.NoteDecidedAsync(http, login);
                return Deny(login, null);
            default:
                notice ??= decision == "" ? null : "Nothing was granted yet, because this has changed. Read it again.";
                return LoginViews.Consent(guard.Field(http), login, offer, notice);
        }
    }

    private static ClaimsPrincipal Principal(PendingLogin login, string user, Access grant) =>
        login.Details.AddTo(new ClaimsPrincipal(new ClaimsIdentity([new(Claims.Subject, user)], OAuth)).SetAccess(grant));

    // Where a device login's browser goes after the decision. The code flow redirects to its client instead.
    private static AuthenticationProperties ThenShowOutcome(PendingLogin login) =>
        new() { RedirectUri = $"{login.Address}&{LoginPage.JustDecided}" };

    private static IResult Deny(PendingLogin login, List<string>? objections)
    {
        var properties = ThenShowOutcome(login);
        properties.Items[OpenIddictServerAspNetCoreConstants.Properties.ErrorDescription] = DenialReason.Describe(objections);
        return Results.Forbid(properties, [OAuth]);
    }

    private async Task<IResult> AllowAsync(HttpContext http, PendingLogin login, string user, Access grant)
    {
        log.Approved(user, login.Client.Id, grant.Scopes);
        var principal = Principal(login, user, grant);
        if (login.Device is null)
        {
            await grants.RecordAsync(principal, login.Client.Id);
        }

        await sessions.NoteDecidedAsync(http, login, principal.GetAuthorizationId());
        return Results.SignIn(principal, ThenShowOutcome(login), OAuth);
    }

    // There is nothing for the person to decide, so the terminal is told at once.
    private async Task<IResult> RefuseAsync(HttpContext http, PendingLogin login, string user, List<string> objections)
    {
        log.NothingToGrant(user, login.Client.Id, DenialReason.Describe(objections));
        if (login.Device is var (_, id))
        {
            await devices.NoteObjectionsAsync(id, objections);
        }

        await sessions.NoteDecidedAsync(http, login);
        sessions.AskForAccountNextTime(http);
        return Deny(login, objections);
    }

    // On a double click the browser drops the first response, so the decision is sent to the client again. It carries a new code
    // for the same grant, since redeeming one code twice would revoke the login.
    private async Task<IResult> RepeatAsync(PendingLogin login, Consent consent, string decision)
    {
        var user = consent.User.Subject.Name;
        if (consent.GrantId is null)
        {
            return decision == "deny" ? Deny(login, null) : OutcomeViews.For(LoginState.Denied);
        }

        return await grants.FindAsync(user, consent.GrantId) is not { IsRevoked: false } grant
                ? OutcomeViews.For(LoginState.Revoked)
            : decision == "allow" && !await grants.IsCollectedAsync(grant.Id)
                ? Results.SignIn(Principal(login, user, grant.Access).SetAuthorizationId(grant.Id), new(), OAuth)
            : OutcomeViews.For(LoginState.Allowed);
    }
}
