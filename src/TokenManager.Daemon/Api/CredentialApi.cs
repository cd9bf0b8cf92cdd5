using Grpc.Core;
using Microsoft.Extensions.Hosting;
using TokenManager.Core.Logins;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Messages;

namespace TokenManager.Daemon.Api;

internal sealed class CredentialApi(Enrolment enrolment, IHostApplicationLifetime lifetime)
    : V1.CredentialService.CredentialServiceBase
{
    public override async Task<V1.StartLoginResponse> StartLogin(V1.StartLoginRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var login = new LoginRequest(
            Requests.Key(request.Provider, request.Name), Requests.Scopes(request.Scopes), Requests.Audiences(request.Audiences))
        {
            Flow = Requests.Flow(request.Flow),
            KeepGranted = request.KeepGranted,
            ReplaceIdentity = request.ReplaceIdentity,
            Subject = request.SubjectToken.Length == 0 ? null : BearerSecret.Parse(request.SubjectToken).OrRefuse(),
        };
        await call.RequireListedAsync(call.Caller.Account, login.Key.Provider);
        var (id, ask, prompt, warnings) =
            (await call.Own.Logins.StartAsync(login, call.Caller, context.CancellationToken)).OrRefuse();
        var response = Replies.LoginStarted(ask, prompt);
        response.LoginId = id.ToString();
        response.Warnings.Add(warnings);
        return response;
    }

    public override Task<V1.SubmitLoginCodeResponse> SubmitLoginCode(V1.SubmitLoginCodeRequest request, ServerCallContext context)
    {
        Call.Of(context).Own.Logins.SubmitCode(Requests.LoginId(request.LoginId), request.Code).OrRefuse();
        return Task.FromResult(new V1.SubmitLoginCodeResponse());
    }

    public override async Task<V1.WaitLoginResponse> WaitLogin(V1.WaitLoginRequest request, ServerCallContext context)
    {
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(
            context.CancellationToken, lifetime.ApplicationStopping);
        var (credential, warnings) = (await Call.Of(context).Own.Logins.WaitAsync(Requests.LoginId(request.LoginId), ended.Token))
            .OrRefuse();
        return new V1.WaitLoginResponse { Credential = credential.ToWire(), Warnings = { warnings } };
    }

    public override async Task<V1.ConfirmLoginResponse> ConfirmLogin(V1.ConfirmLoginRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var result = (await call.Own.Logins.ConfirmAsync(Requests.Key(request.Provider, request.Name), call.Caller)).OrRefuse();
        return new V1.ConfirmLoginResponse { Credential = result.Credential.ToWire() };
    }

    public override async Task<V1.ImportCredentialResponse> ImportCredential(
        V1.ImportCredentialRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owner = await call.OwnerAsync(request.Owner);
        var login = new LoginRequest(
            Requests.Key(request.Provider, request.Name), Requests.Scopes(request.Scopes), Requests.Audiences(request.Audiences))
        {
            ReplaceIdentity = request.ReplaceIdentity,
        };
        var token = RefreshToken.Parse(request.RefreshToken).OrRefuse();
        await call.RequireListedAsync(owner.Owner, login.Key.Provider);
        var (credential, warnings) = (await owner.Imports.ImportAsync(login, token, call.Caller, context.CancellationToken))
            .OrRefuse();
        return new V1.ImportCredentialResponse { Credential = credential.ToWire(), Warnings = { warnings } };
    }

    public override async Task<V1.LogoutResponse> Logout(V1.LogoutRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var key = Requests.Key(request.Provider, request.Name);
        var removed = (await call.Own.Credentials.RemoveAsync(key, request.Force, AuditAction.Logout, call.Caller)).OrRefuse();
        return new V1.LogoutResponse
        {
            Existed = removed.Existed,
            Revoked = removed.Revoked,
            Jobs = removed.Jobs,
            Warnings = { removed.Warnings },
        };
    }

    public override async Task<V1.ListCredentialsResponse> ListCredentials(
        V1.ListCredentialsRequest request, ServerCallContext context)
    {
        var owners = await Call.Of(context).OwnersAsync(request.Owner, request.AllOwners);
        var provider = Requests.OptionalProvider(request.Provider);
        var response = new V1.ListCredentialsResponse();
        response.NextPageToken = Paging.Fill(
            response.Credentials, owners, request.PageToken, request.PageSize, (owner, after) => owner.Status
            .Credentials()
            .Select(view => (View: view, Position: $"{view.Key.Provider} {view.Key.Name}"))
            .Where(entry =>
                (provider ?? entry.View.Key.Provider) == entry.View.Key.Provider
                    && string.CompareOrdinal(entry.Position, after) > 0)
            .OrderBy(entry => entry.Position, StringComparer.Ordinal)
            .Select(entry => (entry.View.ToWire(), entry.Position)));
        return response;
    }

    public override async Task<V1.GetCredentialTokenResponse> GetCredentialToken(
        V1.GetCredentialTokenRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var minLife = Requests.Span(request.MinLife, "min_life") ?? default;
        var need = Requests.Need(request.Need);
        await enrolment.AdmitAsync(call.Own, [need], acceptHeld: false);
        var token = await call.Own.Tokens.GetAsync(need, minLife, call.Caller, context.CancellationToken);
        return new V1.GetCredentialTokenResponse { Token = token.OrRefuse().ToWire() };
    }
}
