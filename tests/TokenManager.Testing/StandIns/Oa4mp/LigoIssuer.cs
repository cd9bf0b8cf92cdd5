using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>
/// CILogon as LIGO has it: OA4MP's ScitokenHandler, with the scripts in its qdl/ligo/vo4 and the argument igwn.
/// </summary>
public sealed class LigoIssuer(StandInOptions? options = null) : Oa4mpIssuer(options)
{
    private const string RobotPrefix = "igwn.robot:";
    private const string Staging = "write:/staging/";

    private static readonly string[] MemberScopes =
        ["read:/frames", "read:/ligo", "read:/shared", "read:/staging", "gwdatafind.read"];

    public override string Address => $"{Origin}/igwn";

    /// <summary>Every user may log in as each of these, with <c>igwn.robot:NAME</c>.</summary>
    public IReadOnlyList<string> Robots { get; init; } = ["pipeline"];

    private protected override JsonObject AccessClaims(Oa4mpTokenRequest request)
    {
        var login = request.Login;
        var uid = login.Scopes.Where(scope => scope.StartsWith(RobotPrefix, StringComparison.Ordinal)).ToList() switch
        {
            [] => login.User,
            [var scope] when Robots.Contains(scope[RobotPrefix.Length..]) => scope[RobotPrefix.Length..],
            [var scope] =>
                throw Oa4mpErrors.Denied($"you do not have permission to use the robot named \"{scope[RobotPrefix.Length..]}\""),
            var many => throw Oa4mpErrors.Denied($"too many robots ({many.Count})"),
        };

        // The directory is read only at a login, so a suspension does not reach the logins that a user already has.
        if (request.IsFirst && IsSuspended(login.User))
        {
            throw Oa4mpErrors.Denied("missing uid");
        }

        var requested = request.Scopes is [] ? login.Scopes : request.Scopes;
        var scopes = request.IsFirst
            ? ScopeTemplates.Query([.. MemberScopes, Staging + uid], requested)
            : RefreshScopes(login, requested, Staging + uid);
        return new JsonObject
        {
            ["ver"] = "scitoken:2.0",
            ["sub"] = $"{uid}@ligo.org",
            ["uid"] = uid,

            // The resource parameter is not read.
            ["aud"] = request.Audiences switch { [] => "ANY", [var one] => one, var several => Array(several) },
            ["scope"] = string.Join(' ', scopes),
        };
    }

    // The user's staging folder is given whole or not at all: a path below it yields nothing, and a path above it yields the
    // folder.
    private static IEnumerable<string> RefreshScopes(Oa4mpLogin login, string[] requested, string ownStaging) =>
        ScopeTemplates.Narrow(login.FirstScopes, requested)
            .Where(scope => !scope.StartsWith(Staging, StringComparison.Ordinal))
            .Union(ScopeTemplates.Narrow(requested, [ownStaging]));
}
