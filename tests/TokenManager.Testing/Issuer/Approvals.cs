using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.WebUtilities;

namespace TokenManager.Testing;

/// <summary>The scopes and audiences that a request names.</summary>
internal sealed record Wish(string[] Scopes, string[] Audiences)
{
    public static Wish Of(ILookup<string, string> form, IssuerRules rules)
    {
        var scopes = Words.Of(form["scope"].FirstOrDefault());
        var named = scopes.ToLookup(scope => scope.StartsWith("aud:", StringComparison.Ordinal));
        return rules.AudienceParameter == "scope"
            ? new Wish([.. named[false]], [.. named[true].Select(scope => scope[4..])])
            : new Wish(scopes, [.. form[rules.AudienceParameter].SelectMany(Words.Of)]);
    }
}

/// <summary>Device and code logins, from their start until their code is redeemed. Used only under the issuer's lock.</summary>
internal sealed class Approvals(FakeIssuer issuer, Ledger ledger)
{
    private readonly OrderedDictionary<string, Pending> logins = [];

    public IEnumerable<string> PendingUserCodes => logins.Values.Where(login => !login.Answered).Select(login => login.UserCode!);

    public HonestReply StartDevice(IssuerRequest request)
    {
        var (rules, code, userCode) = (issuer.Rules, Words.Random("dc-"), RandomNumberGenerator.GetString("BCDFGHJKLMNPQRST", 8));
        logins[code] = new Pending(request.Form, issuer.Now + rules.DeviceCodeLife, userCode)
        {
            Subject = rules.AutoApprove,
            Answered = rules.AutoApprove is not null,
        };
        var reply = new JsonObject
        {
            ["device_code"] = code,
            ["user_code"] = userCode,
            ["verification_uri"] = $"{issuer.Endpoint("verify")}",
            ["verification_uri_complete"] = $"{issuer.Endpoint("verify")}?user_code={userCode}",
            ["expires_in"] = rules.DeviceCodeLife.TotalSeconds,
        };
        if (rules.PollInterval > TimeSpan.Zero)
        {
            reply["interval"] = rules.PollInterval.TotalSeconds;
        }

        return HonestReply.Ok(reply);
    }

    public bool Answer(string userCode, string? subject)
    {
        var login = logins.Values.Single(login => login.UserCode == userCode);
        login.Subject = subject;
        return login.Answered = true;
    }

    public string Authorize(Uri address, string? subject)
    {
        var query = QueryHelpers.ParseQuery(address.Query)
            .SelectMany(field => field.Value, (field, value) => (field.Key, Value: value!)).ToLookup(f => f.Key, f => f.Value);
        if (query["client_id"].Single() != issuer.Rules.ClientId || query["response_type"].Single() != "code"
            || query["code_challenge_method"].Single() != "S256")
        {
            throw new InvalidOperationException($"not a code login of our client with PKCE: {address}");
        }

        var code = Words.Random("4/code+");
        logins[code] = new Pending(query, issuer.Now + TimeSpan.FromMinutes(10), null) { Subject = subject, Answered = true };
        var answer = new Dictionary<string, string?>
        {
            [subject is null ? "error" : "code"] = subject is null ? "access_denied" : code,
            ["state"] = query["state"].SingleOrDefault(),
            ["iss"] = issuer.Address,
        };
        return query["redirect_uri"].SingleOrDefault() is { } redirect ? QueryHelpers.AddQueryString(redirect, answer) : code;
    }

    /// <returns>The new grant, or the OAuth error.</returns>
    public (IssuerGrant? Grant, string? Error) Redeem(string? code, IssuerRequest request)
    {
        var login = logins.GetValueOrDefault(code ?? "");
        var proof = Base64Url.EncodeToString(SHA256.HashData(Encoding.ASCII.GetBytes(request["code_verifier"] ?? "")));
        var error = login switch
        {
            null => "invalid_grant",
            _ when login.Form["code_challenge"].Any(challenge => challenge != proof) => "invalid_grant",
            _ when login.Form["redirect_uri"].SingleOrDefault() != request["redirect_uri"] => "invalid_grant",
            _ when issuer.Now >= login.ExpiresAt => "expired_token",
            { Answered: false } => "authorization_pending",
            { Subject: null } => "access_denied",
            _ => null,
        };
        if (error is not null)
        {
            return (null, error);
        }

        logins.Remove(code!);
        var wish = Wish.Of(login!.Form, issuer.Rules);
        return (ledger.NewGrant(login.Subject!, wish.Scopes, wish.Audiences), null);
    }

    private sealed record Pending(ILookup<string, string> Form, DateTimeOffset ExpiresAt, string? UserCode)
    {
        public string? Subject { get; set; }

        public bool Answered { get; set; }
    }
}
