using Microsoft.AspNetCore.Antiforgery;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Logging;

namespace TokenManager.TokenServer;

/// <summary>Where users see their grants, and revoke them.</summary>
internal sealed class GrantsPage(
    Settings settings, Users users, GrantStore grants, SignInPage signIn, IAntiforgery guard, ILogger<GrantsPage> log)
{
    public async Task<IResult> ShowAsync(HttpContext http) =>
        await users.SignedInAsync(http) is { } user ? await ListAsync(http, user.Name, null) : signIn.Show(http, "/grants");

    public async Task<IResult> RevokeAsync(HttpContext http)
    {
        if (!http.Request.HasFormContentType
            || !await guard.IsRequestValidAsync(http)
            || await users.SignedInAsync(http) is not { } user)
        {
            return Page.StaleForm;
        }

        if (!await grants.RevokeAsync(user.Name, http.Request.Form["grant"].ToString()))
        {
            return await ListAsync(http, user.Name, "You have no such grant.");
        }

        log.RevokedByUser(user.Name);
        var life = Format.Span(settings.AccessTokenLife);
        return await ListAsync(http, user.Name, $"Revoked. Any tokens that were given out will stop working within {life}.");
    }

    private async Task<Page> ListAsync(HttpContext http, string user, string? news)
    {
        var form = Page.Guard(guard.GetAndStoreTokens(http));
        var items = (await grants.ListAsync(user)).Select(grant => Html.Of($"""
            <section>
            <h2>{settings.Clients.GetValueOrDefault(grant.Client)?.Name ?? grant.Client}</h2>
            {Format.Describe(grant.Access)}
            <p class="aside">Allowed {Format.Time(grant.GivenAt)}. Last used {Format.Time(grant.UsedAt)}.</p>
            <form method="post" action="/grants">{form}<button name="grant" value="{grant.Id}">Revoke</button></form>
            </section>
            """)).ToList();
        return new("Your grants", 200, $"""
            {(news is null ? null : Html.Of($"<p role=\"status\">{news}</p>"))}
            <p>You are signed in as <b>{user}</b>. {(items is []
                ? "No program has lasting access in your name."
                : "These programs can get tokens in your name. Jobs that rely on a grant are held if you revoke it.")}</p>
            {items}
            <form method="post" action="/sign-out">{form}<button>Sign out</button></form>
            """);
    }
}
