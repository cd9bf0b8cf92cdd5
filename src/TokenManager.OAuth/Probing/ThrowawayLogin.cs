using Duende.IdentityModel;
using Duende.IdentityModel.Client;
using TokenManager.OAuth.Http;
using TokenManager.OAuth.Replies;
using TokenManager.OAuth.Requests;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Probing;

/// <summary>An access token from a trial, and what the issuer has confirmed of it.</summary>
/// <param name="Scopes">From its claims, else the reply, else introspection. Null if none of them says.</param>
/// <param name="Audiences">From its claims, else introspection, as they are spelled there. Null if neither says.</param>
internal sealed record ProbedToken(IssuedToken Issued, ScopeSet? Scopes, IReadOnlyList<string>? Audiences);

/// <summary>The issuer's answer to one request of a trial.</summary>
/// <param name="Token">Null if the issuer refused.</param>
internal sealed record TrialReply(HttpResult Answer, ProbedToken? Token)
{
    public string Refusal => Faults.Describe(Answer);
}

/// <summary>
/// A probe's login. It exists only in memory, and remembers each of its refresh tokens so that all can be revoked.
/// </summary>
internal sealed class ThrowawayLogin(IssuerClient client, RefreshToken first)
{
    private readonly List<RefreshToken> unrevoked = [first];

    public RefreshToken Current { get; private set; } = first;

    public DateTimeOffset? EndsAt { get; private set; }

    /// <summary>True once a refused request has turned out to cost the login, as it does at some issuers.</summary>
    public bool HasEnded { get; private set; }

    public static Parameters Naming(IEnumerable<Scope> scopes) => new() { { "scope", string.Join(' ', scopes) } };

    /// <summary>
    /// A refresh with more parameters. If the issuer refuses it, a plain refresh shows whether the login lives on.
    /// </summary>
    public async Task<TrialReply> RefreshAsync(Parameters more)
    {
        var reply = await SendRefreshAsync(Current, more);
        HasEnded |= reply.Token is null && (more.Count == 0 || (await SendRefreshAsync(Current, [])).Token is null);
        return reply;
    }

    public Task<TrialReply> SendRefreshAsync(RefreshToken token, Parameters more) => SendAsync(
        [.. Forms.Grant(GrantTypes.RefreshToken), new("refresh_token", token.Reveal()), .. more], replacesCurrent: true);

    public Task<TrialReply> ExchangeAsync(ProbedToken subject, Scope scope) => SendAsync(
        [
            .. Forms.Grant(GrantTypes.TokenExchange),
            new("subject_token", subject.Issued.Value.Reveal()),
            new("subject_token_type", TokenTypeIdentifiers.AccessToken),
            .. Naming([scope]),
        ],
        replacesCurrent: false);

    public Task<PostResult> IntrospectAsync(IssuedToken token) =>
        new Introspector(client).PostAsync(token.Value.Reveal(), CancellationToken.None);

    public async Task<IssuerFault?> RevokeAsync(RefreshToken token)
    {
        var fault = await new Revocation(client).RevokeAsync(token);
        unrevoked.RemoveAll(other => fault is null && other == token);
        return fault;
    }

    /// <summary>
    /// Revokes each refresh token, newest first. At OA4MP, revoking one leaves those before it valid for hours.
    /// </summary>
    /// <returns>The first fault. After one, the older tokens are not tried.</returns>
    public async Task<IssuerFault?> RevokeAllAsync()
    {
        while (unrevoked is [.., var newest])
        {
            if (await RevokeAsync(newest) is { } fault)
            {
                return fault;
            }
        }

        return null;
    }

    private async Task<TrialReply> SendAsync(Parameters form, bool replacesCurrent)
    {
        // Parse it as a login's reply, so that the token is kept even if it would be refused for a job.
        var posted = await client.PostTokenAsync(form);
        var reply = client.Read(posted, Purpose.Login, Current);
        if (reply.RefreshToken is { } issued)
        {
            unrevoked.Add(issued);
            Current = replacesCurrent ? issued : Current;
        }

        EndsAt = replacesCurrent ? reply.RefreshTokenExpiresAt ?? EndsAt : EndsAt;

        // Issuers answer 500 to unexpected requests, so 500 counts as a refusal. The statuses below mean an outage.
        if (posted.Answer is null or { Status: 0 or 407 or 408 or 429 or > 501 } or { Failure: not null })
        {
            throw new ProbeFailedException(
                reply.Fault?.Message ?? "the reply was cut short", "run the probe again once the issuer is up");
        }

        return new TrialReply(posted.Answer, reply.Token is { } token ? await DescribeAsync(token, reply.Scopes) : null);
    }

    private async Task<ProbedToken> DescribeAsync(IssuedToken token, ScopeSet? listed)
    {
        var claims = Jwt.Claims(token.Value.Reveal());
        var introspected =
            claims is null || (token.Scopes ?? listed) is null ? (await IntrospectAsync(token)).Answer?.Fields : null;
        var confirmed = introspected?.IsTrue("active") == true ? introspected : null;
        return new ProbedToken(
            token,
            token.Scopes ?? listed ?? (confirmed is null ? null : ScopeList.OfReply(confirmed)?.Scopes),
            claims is null ? confirmed?.Texts(JwtClaimTypes.Audience) : claims.Texts(JwtClaimTypes.Audience) ?? []);
    }
}
