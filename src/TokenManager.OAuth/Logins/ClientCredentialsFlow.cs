using Duende.IdentityModel.Client;
using TokenManager.OAuth.Replies;
using TokenManager.OAuth.Requests;

namespace TokenManager.OAuth.Logins;

/// <summary>
/// Tokens of our client's own, for robot accounts. They are the operator's to give, so the settings must allow it.
/// </summary>
internal sealed class ClientCredentialsFlow(IssuerClient client) : ILoginFlow
{
    private IssuerFault? Forbidden => client.Settings.AllowClientCredentials
        ? null
        : Faults.Of(FaultKind.Unsupported, $"the provider for {client.Host} does not have flow = \"client_credentials\"");

    public Task<LoginStart> StartAsync(LoginAsk ask, CancellationToken cancellation) =>
        Task.FromResult(Forbidden is { } fault
            ? new LoginStart(null, fault)
            : new LoginStart(new UnattendedAttempt(() => LogInAsync(ask)), null));

    public async Task<IssuerReply> GetTokenAsync(ScopeRequest scopes, IReadOnlyList<Audience> audiences, Parameters limits) =>
        Forbidden is { } fault
            ? new IssuerReply { Fault = fault }
            : await client.GetTokenAsync([.. client.Forms.ClientToken(scopes, audiences), .. limits], Purpose.ClientToken);

    private Task<IssuerReply> LogInAsync(LoginAsk ask) => GetTokenAsync(ask.Scopes, client.Forms.ForOneToken(ask.Audiences), []);
}
