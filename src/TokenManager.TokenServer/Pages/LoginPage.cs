using Microsoft.AspNetCore;
using Microsoft.AspNetCore.Authentication;
using OpenIddict.Server.AspNetCore;
using TokenManager.TokenServer.Accounts;
using TokenManager.TokenServer.Grants;
using TokenManager.TokenServer.Protocol;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer.Pages;

/// <summary>Finds the login that a browser has come about, and asks for consent or says what has become of it.</summary>
internal sealed class LoginPage(ServerSettings settings, DeviceLogins devices, Throttles throttles, ConsentPage consent)
{
    /// <summary>A query parameter that marks the redirect straight after a decision, to tell it from a later visit.</summary>
    public const string JustDecided = "decided";

    private static readonly string[] CodeParameters =
    [
        Parameters.ClientId, Parameters.RedirectUri, Parameters.ResponseType, Parameters.Scope, Parameters.State,
        Parameters.Resource, Parameters.Audience, Parameters.CodeChallenge, Parameters.CodeChallengeMethod,
        LoginDetails.LabelParameter,
    ];

    public async Task<IResult> ForDeviceAsync(HttpContext http)
    {
        if (http.GetOpenIddictServerRequest()?.UserCode is not [_, ..] typed)
        {
            return LoginViews.EnterCode();
        }

        var address = PendingLogin.DevicePath + QueryString.Create(Parameters.UserCode, typed);
        var attempt = throttles.TryUserCode(http.Connection.RemoteIpAddress!);
        if (attempt.Wait is { } wait)
        {
            return HtmlPage.TooManyTries(wait, address);
        }

        if (http.Features.Get<KnownUserCode>()?.DeviceCodeId is not { } id)
        {
            return LoginViews.EnterCode(wrongCode: typed);
        }

        attempt.Refund();
        var state = await devices.FindStateAsync(id);
        if (state != LoginState.Waiting)
        {
            return HttpMethods.IsPost(http.Request.Method)
                ? Results.LocalRedirect(address)
                : OutcomeViews.For(state, http.Request.Query.ContainsKey(JustDecided), await devices.FindObjectionsAsync(id));
        }

        if (await http.AuthenticateAsync(ConsentPage.OAuth) is not { Principal: { } asked, Properties: { } properties }
            || !settings.Clients.TryGetValue(asked.GetClaim(Claims.ClientId) ?? "", out var client))
        {
            return OutcomeViews.For(LoginState.Expired);
        }

        var code = properties.GetTokenValue(OpenIddictServerAspNetCoreConstants.Tokens.UserCode)!;
        var login = new PendingLogin(
            client, asked.GetAccess(), LoginDetails.Of(asked), PendingLogin.DevicePath, [new(Parameters.UserCode, code)]);
        return await consent.AskAsync(http, login with { Device = (code, id) });
    }

    public async Task<IResult> ForCodeAsync(HttpContext http)
    {
        if (http.GetOpenIddictServerResponse() is { Error: not null } refusal)
        {
            return HtmlPage.Error(
                "This login cannot start", 400, $"The program that sent you here is at fault. {refusal.ErrorDescription}");
        }

        var (request, asked) = (http.GetOpenIddictServerRequest()!, http.Features.Get<ClaimsPrincipal>()!);
        var client = settings.Clients[request.ClientId!];
        var fields =
            CodeParameters.SelectMany(name => PendingLogin.Parameter(http, name).Select(text => KeyValuePair.Create(name, text)));
        var login = new PendingLogin(client, asked.GetAccess(), LoginDetails.Of(asked), PendingLogin.CodePath, [.. fields]);
        return await consent.AskAsync(http, login with
        {
            ReturnsTo = string.IsNullOrEmpty(request.RedirectUri) ? client.RedirectUris[0] : new(request.RedirectUri),
        });
    }
}
