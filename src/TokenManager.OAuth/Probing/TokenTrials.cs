using TokenManager.OAuth.Http;
using TokenManager.OAuth.Replies;
using TokenManager.OAuth.Requests;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Probing;

/// <summary>
/// Follows a refresh token through its life: refresh, rotation, introspection, revocation, and use after its end.
/// </summary>
internal sealed class TokenTrials(IssuerClient client, ThrowawayLogin login, ProbeReport report)
{
    private readonly RefreshToken first = login.Current;
    private HttpResult? answerToRevokedToken;

    /// <returns>A token with all that the login has.</returns>
    public async Task<ProbedToken> RefreshAsync()
    {
        var reply = await login.RefreshAsync([]);
        var token = reply.Token
            ?? throw new ProbeFailedException(
                $"a plain refresh is refused: {reply.Refusal}", "allow the client the refresh_token grant");
        var now = client.Time.GetUtcNow();
        report.Ok($"it gives {(token.Issued.Audiences is null ? "an opaque token" : "a JWT")} that lasts "
            + $"{Text.Span(token.Issued.ExpiresAt - now)}; "
            + $"the refresh token{(login.EndsAt is { } end ? $" lasts {Text.Span(end - now)}" : "'s end is not stated")}");
        return token;
    }

    /// <summary>Comes after the other refreshes, since some issuers rotate only now and then.</summary>
    public void Rotation()
    {
        // A few refreshes cannot show that an issuer never rotates, and the wrong guess would cost logins.
        if (login.Current == first)
        {
            report.Ok(
                "no refresh replaced the refresh token. If the issuer's manual says that none ever does, set rotates = false");
            return;
        }

        report.Settings.Rotates = true;
        report.Ok("a refresh replaces the refresh token, so the daemon will refresh each login one request at a time");
    }

    public async Task IntrospectionAsync(ProbedToken token)
    {
        var (answer, fault) = await login.IntrospectAsync(token.Issued);
        var message = answer switch
        {
            null => fault!.Message,
            { IsReadable: false } => Faults.Describe(answer),
            _ when !answer.Fields.IsTrue("active") => "the issuer says that a new access token is not active",
            _ when ScopeList.OfReply(answer.Fields) is null =>
                "the issuer says that a token is active, but not what its scopes are",
            _ => "the issuer says that a token is active, and lists its scopes",
        };
        if (token.Scopes is null)
        {
            report.Warn($"{message}. Nothing else says what a token allows, so its scopes will be recorded as unconfirmed");
        }
        else
        {
            report.Ok(message);
        }
    }

    public async Task RevocationAsync()
    {
        const string Remedy = "after a logout, users must also end the login on the issuer's own pages";
        var token = login.Current;
        if (await login.RevokeAsync(token) is { } fault)
        {
            report.Warn($"a login cannot be revoked: {fault.Message}", Remedy);
        }
        else if (await login.SendRefreshAsync(token, []) is { Token: null } refused)
        {
            answerToRevokedToken = refused.Answer;
            report.Ok("a revoked refresh token no longer works");
        }
        else
        {
            RevocationHasNoEffect = true;
            report.Warn("the issuer accepts a revocation, but the refresh token still works", Remedy);
        }
    }

    public bool RevocationHasNoEffect { get; private set; }

    /// <summary>An issuer may answer differently for a token that it has revoked and for one that it has forgotten.</summary>
    public async Task DeadTokenAsync()
    {
        var unknown = await login.SendRefreshAsync(new RefreshToken(ClientCheck.DummyToken()), []);
        (string Kind, HttpResult? Answer)[] seen = [("a revoked", answerToRevokedToken), ("an unknown", unknown.Answer)];
        var errors = client.Settings.DeadTokenErrors.ToList();
        foreach (var (kind, answer) in seen.Where(entry => entry.Answer is not null))
        {
            var message = $"for {kind} refresh token, {Faults.Describe(answer!)}";
            if (answer!.Verdict == TokenErrors.InvalidGrant)
            {
                report.Ok(message);
            }
            else if (DeadTokenError(answer) is { } error)
            {
                errors.Add(error);
                report.Ok($"{message}; dead_token_errors makes that a lapse");
            }
            else
            {
                report.Warn(
                    $"{message}, which cannot be told from another fault, so the daemon will not see that a login has ended");
            }
        }

        report.Settings.DeadTokenErrors = [.. errors.Distinct()];
    }

    private static string? DeadTokenError(HttpResult answer) => answer switch
    {
        { Status: < 400 or >= 500 } or { IsPage: true } => null,
        { Error: TokenErrors.InvalidClient or TokenErrors.UnauthorizedClient } => null,
        { Error: null } => $"{answer.Status}",

        // An error that is no plain word may be an echo of the token.
        { Error: var error } => error.Length <= 40 && error.All(c => char.IsAsciiLetter(c) || c == '_') ? error : null,
    };
}
