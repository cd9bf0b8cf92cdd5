using System.Text.Json.Nodes;
using TokenManager.SciTokens;

namespace TokenManager.Testing;

/// <summary>The token endpoint. Used only under the issuer's lock.</summary>
internal sealed class TokenGrants(FakeIssuer issuer, Ledger ledger, Approvals approvals)
{
    private const string TokenTypes = "urn:ietf:params:oauth:token-type:";

    private IssuerRules Rules => issuer.Rules;

    public HonestReply Answer(IssuerRequest request)
    {
        var wish = Wish.Of(request.Form, Rules);
        return request.GrantType switch
        {
            "refresh_token" => Refresh(request, wish),
            "authorization_code" => Redeem(request["code"], request, wish),
            "urn:ietf:params:oauth:grant-type:device_code" => Redeem(request["device_code"], request, wish),
            "client_credentials" => Issue(request, ledger.NewGrant(Rules.ClientId, wish.Scopes, wish.Audiences), wish, null),
            _ when request.IsExchange && Rules.AllowsExchange => Exchange(request, wish),
            _ => HonestReply.Error("unsupported_grant_type"),
        };
    }

    private HonestReply Redeem(string? code, IssuerRequest request, Wish wish)
    {
        var (grant, error) = approvals.Redeem(code, request);
        if (grant is null || (error = Refusal(wish, grant.Scopes, grant)) is not null)
        {
            return HonestReply.Error(error!);
        }

        var offline = grant.Scopes.Contains("offline_access") || !Rules.NeedsOfflineAccess;
        return Issue(
            request, grant, wish with { Scopes = grant.Scopes }, offline ? ledger.NewRefreshToken(grant, grant.Scopes) : null);
    }

    private HonestReply Refresh(IssuerRequest request, Wish wish)
    {
        var entry = ledger.Find(request["refresh_token"]);
        request.Subject = entry?.Grant.Subject;
        if (entry is null || !ledger.IsUsable(entry))
        {
            entry?.Grant.Dead |= ledger.IsReused(entry);
            return HonestReply.Error("invalid_grant");
        }

        wish = wish.Scopes.Length == 0 || Rules.IgnoresScopeOnRefresh ? wish with { Scopes = entry.Scopes } : wish;
        var error = Words.Of(Rules.RequiredRefreshScopes).Except(wish.Scopes).Any()
            ? "invalid_scope"
            : Refusal(wish, entry.Scopes, entry.Grant);
        if (Rules.Rotates && (error is null || Rules.SpendsOnRefusal))
        {
            entry.SpentAt ??= issuer.Now;
        }

        if (error is not null)
        {
            return HonestReply.Error(error);
        }

        entry.UsedAt = issuer.Now;
        var successor = Rules.Rotates
            ? ledger.NewRefreshToken(entry.Grant, Rules.NarrowsRefreshToken ? wish.Scopes : entry.Scopes)
            : null;
        return Issue(request, entry.Grant, wish, successor);
    }

    private HonestReply Exchange(IssuerRequest request, Wish wish)
    {
        if (ledger.FindAccess(request["subject_token"]) is not { Grant: { Dead: false } grant } subject
            || subject.ExpiresAt <= issuer.Now
            || request["subject_token_type"] != TokenTypes + "access_token")
        {
            return HonestReply.Error("invalid_request");
        }

        wish = wish.Scopes.Length == 0 ? wish with { Scopes = subject.Scopes } : wish;
        var offline = request["requested_token_type"] == TokenTypes + "refresh_token";
        if (Refusal(wish, offline ? [.. subject.Scopes, "offline_access", "openid"] : subject.Scopes, grant) is { } error)
        {
            return HonestReply.Error(error);
        }

        grant = offline ? ledger.NewGrant(grant.Subject, wish.Scopes, wish.Audiences) : grant;
        var reply = Issue(request, grant, wish, offline ? ledger.NewRefreshToken(grant, grant.Scopes) : null);
        reply.Json["issued_token_type"] = TokenTypes + "access_token";
        return reply;
    }

    private string? Refusal(Wish wish, string[] held, IssuerGrant grant) =>
        !wish.Scopes.All(scope => held.Any(granted => Covers(granted, scope))) ? "invalid_scope"
        : wish.Audiences.Except(grant.Audiences.DefaultIfEmpty(Rules.DefaultAudience)).Any() ? "invalid_target"
        : null;

    private bool Covers(string granted, string wanted) =>
        granted == wanted
        || (Rules.NarrowPaths && Scope.TryParse(granted, out var wide, out _) && Scope.TryParse(wanted, out var narrow, out _)
            && wide.Name == narrow.Name && wide.Covers(narrow));

    private HonestReply Issue(IssuerRequest request, IssuerGrant grant, Wish wish, string? refreshToken)
    {
        request.Subject = grant.Subject;
        var access = ledger.NewAccessToken(grant, wish.Scopes, wish.Audiences);
        var reply = new JsonObject
        {
            ["access_token"] = access.Value,
            ["token_type"] = "Bearer",
            ["expires_in"] = (long)Rules.TokenLife.TotalSeconds,
            ["scope"] = string.Join(' ', access.Scopes),
        };
        if (access.Scopes.Contains("openid"))
        {
            reply["id_token"] = ledger.NewIdToken(grant.Subject);
        }

        if (refreshToken is not null)
        {
            reply["refresh_token"] = refreshToken;
        }

        if (Rules.RefreshTokenLife is { } life && (refreshToken is not null || request.IsRefresh))
        {
            reply["refresh_expires_in"] = Rules.TellsRefreshTokenLife ? (long)life.TotalSeconds : 0;
        }

        return HonestReply.Ok(reply);
    }
}
