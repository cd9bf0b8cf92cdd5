using Duende.IdentityModel.Client;
using TokenManager.OAuth.Discovery;
using TokenManager.OAuth.Http;
using TokenManager.OAuth.Replies;

namespace TokenManager.OAuth.Requests;

/// <summary>An answer, or the fault that kept the request from being made.</summary>
internal sealed record PostResult(HttpResult? Answer, IssuerFault? Fault);

/// <summary>
/// Posts forms to an issuer's endpoints as our client, each within the provider's time-out, discovery included.
/// </summary>
internal sealed class IssuerClient : IDisposable
{
    private static readonly string[] SecretParameters =
        ["refresh_token", "subject_token", "token", "code", "code_verifier", "device_code", "client_assertion"];

    private readonly Transport transport;
    private readonly ClientAuthenticator authenticator;

    public IssuerClient(IssuerSettings settings, TimeProvider time)
    {
        (Settings, Time, Forms) = (settings, time, new Forms(settings));
        transport = new Transport(settings, time);
        authenticator = new ClientAuthenticator(settings, time);
        Metadata = new MetadataCache(new MetadataSource(settings, transport, time), time);
    }

    public IssuerSettings Settings { get; }

    public TimeProvider Time { get; }

    public Forms Forms { get; }

    public MetadataCache Metadata { get; }

    public string Host => Printable.Line(Addresses.Web(Settings.Issuer)?.Authority ?? Settings.Issuer, 80);

    /// <param name="setting">The endpoint's name among a provider's settings.</param>
    public IssuerFault Lacks(string setting) =>
        Faults.Of(FaultKind.Unsupported, $"{Host} names no https {setting}, and the provider's settings give none");

    public Task<PostResult> PostTokenAsync(Parameters form, CancellationToken cancellation = default) =>
        PostAsync(endpoints => endpoints.Token, "token_endpoint", form, cancellation);

    public async Task<IssuerReply> GetTokenAsync(Parameters form, Purpose purpose, RefreshToken? sent = null) =>
        Read(await PostTokenAsync(form), purpose, sent);

    public IssuerReply Read(PostResult posted, Purpose purpose, RefreshToken? sent = null) =>
        posted.Answer is { } answer
            ? new ReplyReader(Settings, answer, purpose, sent).Read()
            : new IssuerReply { Fault = posted.Fault };

    public Task<PostResult> PostAsync(
        Func<Endpoints, Uri?> endpoint, string setting, Parameters form, CancellationToken cancellation) =>
        SendAsync(endpoint, setting, (address, metadata) => authenticator.Request(address, form, metadata), cancellation);

    public async Task<PostResult> SendAsync(
        Func<Endpoints, Uri?> endpoint,
        string setting,
        Func<Uri, Metadata, ProtocolRequest> build,
        CancellationToken cancellation)
    {
        using var deadline = new CancellationTokenSource(Settings.Timeout, Time);
        var (metadata, fault, _) = await Metadata.GetAsync(cancellation);
        if (metadata is null)
        {
            return new PostResult(null, fault);
        }

        if (endpoint(metadata.Endpoints) is not { } address
            || Addresses.Problem(address.AbsoluteUri, Settings.Issuer) is not null)
        {
            Metadata.Invalidate();
            return new PostResult(null, Lacks(setting));
        }

        using var request = build(address, metadata);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(deadline.Token, cancellation);
        var answer = await transport.SendAsync(request, SecretsOf(request), either.Token);
        cancellation.ThrowIfCancellationRequested();
        if (answer.IsPage || answer.Status is 0 or (>= 300 and < 400) or 404 or 405 or 410 or (>= 500 and not 503))
        {
            Metadata.Invalidate();
        }

        return new PostResult(answer, null);
    }

    public void Dispose() => transport.Dispose();

    private List<string> SecretsOf(ProtocolRequest request) =>
    [
        .. SecretParameters.SelectMany(request.Parameters.GetValues),
        Settings.ClientSecret?.Reveal() ?? "",
        Settings.ProxyCredentials?.Reveal() ?? "",
        request.Headers.Authorization?.Parameter ?? "",
    ];
}
