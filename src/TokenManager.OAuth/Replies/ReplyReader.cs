using TokenManager.OAuth.Http;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Replies;

/// <summary>Turns a token endpoint's answer into an <see cref="IssuerReply"/>.</summary>
/// <param name="sent">The refresh token in the request, if it had one.</param>
internal sealed class ReplyReader(IssuerSettings settings, HttpResult answer, Purpose purpose, RefreshToken? sent = null)
{
    private readonly LenientJson reply = purpose == Purpose.Login ? Choose(answer.Fields) : answer.Fields;

    // RFC 8693 puts whatever was issued into access_token.
    private bool IssuedOnlyRefreshToken =>
        reply.Text(TokenResponse.IssuedTokenType) == TokenTypeIdentifiers.RefreshToken
        && reply.Text(TokenResponse.RefreshToken) is null;

    public IssuerReply Read()
    {
        var kept = ReadRefreshToken();
        if (kept.Fault is not null)
        {
            return kept;
        }

        if (!answer.IsReadable || answer.Error is not null || reply.Text(TokenResponse.AccessToken) is not { } value)
        {
            // If a new refresh token arrived, the old one is known to be spent, even though the reply is a failure.
            var fault = Faults.From(answer, purpose, settings);
            return kept with { Fault = fault with { OutcomeUnknown = fault.OutcomeUnknown && kept.RefreshToken is null } };
        }

        var claims = value.Length <= Secret.MaxLength ? Jwt.Claims(value.Trim()) : null;
        var listed = ScopeList.OfReply(reply) ?? (settings.FixedScopes is { } all ? new ScopeList(all, null) : null);
        var (token, problem) = ReadAccessToken(value, claims, listed);
        return kept with
        {
            Token = token,
            Fault = problem,
            Scopes = listed?.Reported(settings),
            Identity = Identities.Read(answer, claims),
        };
    }

    // Globus answers a login with one token for each service, and puts its own first. A credential keeps the one that gives most.
    private static LenientJson Choose(LenientJson reply) =>
        reply.Objects("other_tokens").Where(other => other.Has(TokenResponse.AccessToken)).Prepend(reply)
            .MaxBy(entry => ScopeList.OfReply(entry)?.Scopes.Count(scope => !scope.GrantsNothing) ?? 0)!;

    private IssuerReply ReadRefreshToken()
    {
        // A refresh token in an exchange or client reply belongs to another grant, and must not replace the login's.
        if (purpose is not (Purpose.Refresh or Purpose.Login))
        {
            return new IssuerReply();
        }

        var field = purpose == Purpose.Login && IssuedOnlyRefreshToken ? TokenResponse.AccessToken : TokenResponse.RefreshToken;
        var text = reply.Text(field);
        var inUse = !string.IsNullOrWhiteSpace(text) ? text : reply.Has(TokenResponse.AccessToken) ? sent?.Reveal() : null;
        var found = new IssuerReply { RefreshTokenExpiresAt = Lifetimes.OfRefreshToken(answer, reply, inUse) };
        if (string.IsNullOrWhiteSpace(text))
        {
            return found;
        }

        if (RefreshToken.Parse(text).Ok(out var token, out _))
        {
            return found with { RefreshToken = token.Reveal() == sent?.Reveal() ? null : token };
        }

        var fault = Fault(FaultKind.Outage, "a refresh token that is longer than 64 KiB or is not printable ASCII");
        return new IssuerReply { Fault = fault with { OutcomeUnknown = true } };
    }

    private (IssuedToken? Token, IssuerFault? Fault) ReadAccessToken(string value, LenientJson? claims, ScopeList? listed)
    {
        if (!BearerSecret.Parse(value).Ok(out var bearer, out _) || bearer.Reveal().Contains(' '))
        {
            return (null, Fault(FaultKind.Outage, "an access token that is longer than 64 KiB or is not fit for an HTTP header"));
        }

        string?[] refreshTokens = [sent?.Reveal(), reply.Text(TokenResponse.RefreshToken)?.Trim()];
        if (IssuedOnlyRefreshToken || refreshTokens.Contains(bearer.Reveal()))
        {
            return (null, Fault(FaultKind.Unsupported, "a refresh token in place of an access token"));
        }

        if (reply.Text(TokenResponse.TokenType) is { } type && !type.Trim().Equals("bearer", StringComparison.OrdinalIgnoreCase))
        {
            var what = $"a token of type '{answer.Scrubber.Clean(type, 40)}'; register the client for bearer tokens";
            return (null, Fault(FaultKind.ClientRejected, what));
        }

        var carried = claims is null ? null : ScopeList.OfClaims(claims);
        var audiences = claims is null ? null : AudienceList.Of(claims);
        var token = new IssuedToken(
            bearer,
            Jwt.Id(claims) is { } id && !answer.Scrubber.FindsSecretIn(id) ? id : null,
            carried?.Reported(settings),
            audiences?.Audiences,
            Lifetimes.OfAccessToken(answer, reply, claims, settings.FallbackTokenLife))
        {
            Node = NodeAddress.TryParse(claims?.Text(NodeAddress.Claim) ?? "", out var node) ? node : null,
            Groups = [.. claims?.Texts("wlcg.groups") ?? []],
            HasUnreadableAudience = audiences?.HasUnreadable == true,
        };

        // A login's access token reaches no job. Any other is refused if it may allow more than we can parse.
        var fault = purpose == Purpose.Login ? null : (carried ?? listed)?.Unreadable switch
        {
            { } scope =>
                Fault(FaultKind.ScopeRejected, $"a token with a scope that cannot be read: {answer.Scrubber.Clean(scope, 80)}"),
            _ when token.HasUnreadableAudience =>
                Fault(FaultKind.AudienceRejected, "a token with an audience that cannot be read"),
            _ when token.ExpiresAt <= answer.ReceivedAt =>
                Fault(FaultKind.Outage, "a token that may have expired before it arrived; check its clock and its tokens' life"),
            _ => null,
        };
        return fault is null ? (token, null) : (null, fault);
    }

    private IssuerFault Fault(FaultKind kind, string what) => Faults.Of(kind, $"{answer.Host} sent {what}");
}
