using TokenManager.TokenServer.Grants;

namespace TokenManager.TokenServer.Pages;

/// <summary>Where users see their grants, and revoke them.</summary>
internal sealed class GrantsPage(
    ServerSettings settings,
    Reloadable<Policy> policy,
    Sessions sessions,
    GrantStore grants,
    SignInPage signIn,
    FormGuard guard,
    ILogger<GrantsPage> log)
{
    public const string RevokePath = "/grants/revoke";

    public async Task<IResult> ListAsync(HttpContext http)
    {
        if (await sessions.FindUserAsync(http) is not { Subject: var user })
        {
            return signIn.Show(http, "/grants");
        }

        var items = (await grants.ListAsync(user.Name)).Select(listed => Html.Of($"""
            <section>
            {Describe(listed.Grant, user)}
            <p class="aside">Allowed {Format.Time(listed.Grant.GivenAt)}. Last used {Format.Time(listed.UsedAt)}.</p>
            <form action="{RevokePath}"><button name="grant" value="{listed.Grant.Id}">Revoke</button></form>
            </section>
            """)).ToList();
        var revoked = await grants.FindAsync(user.Name, http.Request.Query["revoked"].ToString());
        return new HtmlPage("Your grants", 200, $"""
            {(revoked is { IsRevoked: true } ? DescribeRevoked(revoked) : null)}
            <p>You are signed in as <b>{user.Name}</b>. {(items is []
                ? "No program has lasting access in your name."
                : "These programs can get tokens in your name.")}</p>
            {items}
            <form method="post" action="/sign-out">{guard.Field(http)}<button>Sign out</button></form>
            """);
    }

    /// <summary>A GET asks whether to revoke the grant, and the POST of that page does it.</summary>
    public async Task<IResult> RevokeAsync(HttpContext http)
    {
        var id = PendingLogin.Parameter(http, "grant").ToString();
        var (address, isConfirmed) = (RevokePath + QueryString.Create("grant", id), HttpMethods.IsPost(http.Request.Method));
        if (isConfirmed && await guard.CheckAsync(http) is { } problem)
        {
            return HtmlPage.Error("Nothing was revoked", 400, problem, address);
        }

        if (await sessions.FindUserAsync(http) is not { Subject: var user })
        {
            return signIn.Show(http, address, isConfirmed ? "Nothing was revoked, because your sign-in has ended." : null);
        }

        switch (await grants.FindAsync(user.Name, id))
        {
            case null:
                return HtmlPage.Error("Nothing was revoked", 404, $"{user.Name} has no such grant.", "/grants");
            case { IsRevoked: false } grant when !isConfirmed:
                return Confirmation(http, grant, user);
            case { IsRevoked: false }:
                await grants.RevokeAsync(user.Name, id);
                log.RevokedByUser(user.Name);
                break;
        }

        return Results.LocalRedirect("/grants" + QueryString.Create("revoked", id));
    }

    private HtmlPage Confirmation(HttpContext http, UserGrant grant, Subject user) => new("Revoke this grant?", 200, $"""
        <section>
        {Describe(grant, user)}
        <p class="aside">Allowed {Format.Time(grant.GivenAt)}.</p>
        </section>
        <p>Jobs that rely on it will be held until you log in again.</p>
        <form method="post" action="{RevokePath}" class="decision">
        {guard.Field(http)}{HtmlPage.Hidden("grant", grant.Id)}<button class="main">Yes, revoke it</button>
        </form>
        <nav class="decision"><a href="/grants">No, keep it</a></nav>
        """);

    private string ClientName(UserGrant grant) => settings.Clients.GetValueOrDefault(grant.Client)?.Name ?? grant.Client;

    private Html Describe(UserGrant grant, Subject user)
    {
        var allowance = policy.Current.For(user);
        var now = allowance.Limit(grant.Access);
        var loss = now is null ? "The policy now gives nothing of this grant."
            : grant.Access.Scopes.All(now.Covers) && grant.Access.Audiences.All(now.Covers) ? null
            : "You allowed more, which the policy no longer gives.";
        return $"""
            <h2>{ClientName(grant)}</h2>
            {Format.Describe(grant.Login)}
            {(now is null ? null : Format.Describe(now, allowance.GroupsFor(now, [])))}
            {(loss is null ? null : Html.Of($"<p>{loss} That would come back if the policy gave it again.</p>"))}
            """;
    }

    private Html DescribeRevoked(UserGrant grant) => $"""
        <div role="status">
        <p>Revoked: the grant to <b>{ClientName(grant)}</b> of {Format.Time(grant.GivenAt)}, for
        <code>{grant.Access.Scopes.ToString()}</code>.</p>
        {Format.Describe(grant.Login)}
        <p>Any tokens that were given out will stop working within {Format.Span(settings.AccessTokenLife)}.</p>
        </div>
        """;
}
