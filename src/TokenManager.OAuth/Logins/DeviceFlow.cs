using Duende.IdentityModel.Client;
using TokenManager.OAuth.Http;
using TokenManager.OAuth.Replies;
using TokenManager.OAuth.Requests;
using static Duende.IdentityModel.OidcConstants;
using Names = Duende.IdentityModel.OidcConstants.DeviceAuthorizationResponse;

namespace TokenManager.OAuth.Logins;

/// <summary>The device flow (RFC 8628): the user enters a code in any browser, while we poll.</summary>
internal sealed class DeviceFlow(IssuerClient client) : ILoginFlow
{
    private static readonly TimeSpan DefaultInterval = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan MinInterval = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan DefaultLife = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan MaxLife = TimeSpan.FromHours(1);

    public async Task<LoginStart> StartAsync(LoginAsk ask, CancellationToken cancellation)
    {
        var pkce = client.Settings.DevicePkce ? new Pkce() : null;

        // Several issuers want the id in this form even when the header has it.
        Parameters form =
            [new("client_id", client.Settings.ClientId), .. client.Forms.Authorization(ask), .. pkce?.Challenge ?? []];
        var (answer, fault) = await client.PostAsync(
            endpoints => endpoints.DeviceAuthorization, "device_authorization_endpoint", form, cancellation);
        if (answer is not { IsReadable: true, Error: null })
        {
            fault ??= Faults.From(answer!, Purpose.Login, client.Settings) with { OutcomeUnknown = false };
            return new LoginStart(null, fault);
        }

        if (answer.Fields.Text(Names.DeviceCode) is not { Length: <= Secret.MaxLength } code || Prompt(answer) is not { } prompt)
        {
            var message = $"{answer.Host} began a device login without a device code, a user code or a web address to show";
            return new LoginStart(null, Faults.Of(FaultKind.Outage, message));
        }

        Parameters poll =
        [
            .. Forms.Grant(GrantTypes.DeviceCode),
            new("device_code", code),
            .. client.Forms.Redemption(ask),
            .. pkce?.Proof ?? [],
        ];
        var interval = answer.Fields.Seconds(Names.Interval, MaxLife) ?? DefaultInterval;
        var (pace, life) = (Spans.Max(interval, MinInterval), prompt.ExpiresAt - answer.ReceivedAt);
        return new LoginStart(new DeviceAttempt(client, prompt, poll, pace, life), null);
    }

    public static LoginPrompt? Prompt(HttpResult answer)
    {
        var fields = answer.Fields;
        var withCode = Address(Names.VerificationUriComplete) ?? Address("verification_url_complete");
        var address = Address(Names.VerificationUri) ?? Address("verification_url") ?? withCode;
        var code = fields.Text(Names.UserCode) is { } text && !answer.Scrubber.FindsSecretIn(text)
            ? Printable.Line(text, 64)
            : null;
        var life = fields.Seconds(Names.ExpiresIn, TimeSpan.FromDays(365)) ?? DefaultLife;
        return address is null || (code ?? withCode) is null
            ? null
            : new LoginPrompt(address, code, withCode, answer.SentAt + Spans.Min(life, MaxLife));

        // Masking a secret would break the address, so an address that holds a secret is dropped.
        string? Address(string name) =>
            Addresses.Web(fields.Text(name))?.AbsoluteUri is { } uri && !answer.Scrubber.FindsSecretIn(uri)
                ? Printable.Line(uri)
                : null;
    }
}
