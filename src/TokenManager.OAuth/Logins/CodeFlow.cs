using System.Security.Cryptography;
using Duende.IdentityModel.Client;
using TokenManager.OAuth.Replies;
using TokenManager.OAuth.Requests;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Logins;

/// <summary>
/// The authorization code flow. Nothing listens: the user pastes what the browser ends with, so it works over ssh.
/// </summary>
internal sealed class CodeFlow(IssuerClient client) : ILoginFlow
{
    private static readonly TimeSpan Life = TimeSpan.FromMinutes(15);

    public async Task<LoginStart> StartAsync(LoginAsk ask, CancellationToken cancellation)
    {
        var (metadata, fault, _) = await client.Metadata.GetAsync(cancellation);
        if (metadata?.Endpoints.Authorization is not { } endpoint)
        {
            return new LoginStart(null, fault ?? client.Lacks("authorization_endpoint"));
        }

        var (pkce, state) = (new Pkce(), RandomNumberGenerator.GetHexString(32, lowercase: true));
        var redirect = new Parameters();
        redirect.AddOptional(AuthorizeRequest.RedirectUri, client.Settings.RedirectUri);
        Parameters query =
        [
            new(AuthorizeRequest.ResponseType, ResponseTypes.Code),
            new(AuthorizeRequest.ClientId, client.Settings.ClientId),
            new(AuthorizeRequest.State, state),
            .. redirect,
            .. pkce.Challenge,
            .. client.Forms.Authorization(ask),
        ];

        // Without this, OpenID Connect has the issuer ignore offline_access in silence.
        if (ask.Scopes.Contains(StandardScopes.OfflineAccess) && !query.ContainsKey(AuthorizeRequest.Prompt))
        {
            query.Add(AuthorizeRequest.Prompt, PromptModes.Consent);
        }

        var address = new RequestUrl(endpoint.GetLeftPart(UriPartial.Query)).Create(query);
        var prompt = new LoginPrompt(Printable.Line(address), null, null, client.Time.GetUtcNow() + Life);
        Parameters form =
            [.. Forms.Grant(GrantTypes.AuthorizationCode), .. redirect, .. pkce.Proof, .. client.Forms.Redemption(ask)];
        return new LoginStart(new Attempt(client, prompt, form, pasted => PastedCode.Read(pasted, state, metadata)), null);
    }

    private sealed class Attempt(IssuerClient client, LoginPrompt prompt, Parameters form, Func<string, PastedCode> read)
        : ILoginAttempt
    {
        private readonly TaskCompletionSource<PastedCode> answer = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public LoginPrompt Prompt => prompt;

        public string? SubmitCode(string pasted)
        {
            var code = read(pasted);
            return code.Problem ?? (answer.TrySetResult(code) ? null : "this login has its code already");
        }

        public async Task<IssuerReply> CompleteAsync(CancellationToken cancellation)
        {
            PastedCode pasted;
            try
            {
                pasted = await answer.Task.WaitAsync(Life, client.Time, cancellation);
            }
            catch (TimeoutException)
            {
                var message = $"no code was given in time for the login at {client.Host}";
                return new IssuerReply { Fault = Faults.Of(FaultKind.GrantRejected, message) };
            }

            if (pasted.Code is { } code)
            {
                return await client.GetTokenAsync([.. form, new("code", code)], Purpose.Login);
            }

            var refusal = $"{client.Host} refused the login, {pasted.Refusal}";
            return new IssuerReply { Fault = Faults.Of(pasted.Kind, refusal, Faults.MaxLoginReason) };
        }
    }
}
