using System.Security.Claims;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using OpenIddict.Abstractions;
using TokenManager.Issuing;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer;

/// <summary>A browser's sign-in. It ends if the password is changed, or the name goes to somebody else.</summary>
internal static class Session
{
    private const string Stamp = "stamp";

    public static async Task<ClaimsPrincipal> StartSessionAsync(this Users users, string name) => new(new ClaimsIdentity(
        [new(Claims.Subject, name), new(Stamp, (await users.FindAsync(name))?.Stamp ?? "")], nameof(Session)));

    public static async Task<Subject?> SignedInAsync(this Users users, HttpContext http) =>
        http.User.GetClaim(Claims.Subject) is { } name
        && await users.FindAsync(name) is { } user
        && user.Stamp == http.User.GetClaim(Stamp)
            ? user.Subject
            : null;

    /// <summary>Where to go after signing in: never to another site.</summary>
    public static string Local(string? next) =>
        next is ['/', ..] && RedirectHttpResult.IsLocalUrl(next) && next.All(c => c is > ' ' and <= '~') ? next : "/grants";
}
