using System.Security.Claims;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using OpenIddict.Abstractions;
using TokenManager.Issuing;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer;

/// <summary>A browser's sign-in. The cookie holds only the name: the rest is looked up at each request.</summary>
internal static class Session
{
    public static ClaimsPrincipal For(string user) => new(new ClaimsIdentity([new(Claims.Subject, user)], nameof(Session)));

    public static async Task<Subject?> SignedInAsync(this Users users, HttpContext http) =>
        http.User.GetClaim(Claims.Subject) is { } name ? (await users.FindAsync(name))?.Subject : null;

    /// <summary>Where to go after signing in: never to another site.</summary>
    public static string Local(string? next) =>
        next is ['/', ..] && RedirectHttpResult.IsLocalUrl(next) && next.All(c => c is > ' ' and <= '~') ? next : "/grants";
}
