using System.Globalization;
using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>Lets a test in another process play a stand-in's users. The usage of stand-in-issuer lists the requests.</summary>
internal static class StandInControl
{
    public const string Prefix = "/control/";

    public static StandInReply Answer(StandInIssuer issuer, IssuerRequest request)
    {
        switch (request.Path[Prefix.Length..], request["user"])
        {
            case ("approve", { } user) when request["code"] is { } code && issuer.PendingUserCodes.Contains(code):
                issuer.Approve(code, user);
                break;
            case ("revoke", { } user) when issuer.LiveLogins(user) > 0:
                issuer.Revoke(user);
                break;
            case (("suspend" or "restore") and var verb, { } user):
                issuer.SetSuspended(user, verb == "suspend");
                break;
            case ("life", _) when int.TryParse(request["seconds"], CultureInfo.InvariantCulture, out var seconds):
                issuer.TokenLife = TimeSpan.FromSeconds(seconds);
                break;
            case ("logins", { } user):
                return new StandInReply(200, $"{issuer.LiveLogins(user)}\n");
            case ("requests", _):
                return new StandInReply(200, string.Concat(issuer.Requests.Select(seen => $"{Describe(seen).ToJsonString()}\n")));
            default:
                return new StandInReply(400, "There is no such control, pending code or live login.\n");
        }

        return new StandInReply(200, "");
    }

    private static JsonObject Describe(IssuerRequest request) => new()
    {
        ["endpoint"] = request.Endpoint,
        ["grant_type"] = request.GrantType,
        ["user"] = request.Subject,
        ["scopes"] = StandInIssuer.Array(request.Scopes),
        ["audiences"] = StandInIssuer.Array(request.Form["audience"].Concat(request.Form["resource"]).SelectMany(Words.Of)),
        ["error"] = request.Error,
    };
}
