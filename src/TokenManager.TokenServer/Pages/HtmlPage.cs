namespace TokenManager.TokenServer.Pages;

/// <summary>A whole page, with the headers that guard it. It has no script, and loads nothing.</summary>
internal sealed class HtmlPage(string title, int status, Html body) : IResult
{
    /// <summary>True if its form ends at another site. Browsers apply <c>form-action</c> to redirects too.</summary>
    public bool LeadsAway { get; init; }

    /// <param name="retry">The local address at which the person was, so that a login's code is not lost.</param>
    public static HtmlPage Error(string title, int status, string problem, string? retry = null) => new(title, status, $"""
        {Alert(problem)}
        <nav><a href="{retry ?? "/"}">{(retry is null ? "Go to the first page" : "Try again")}</a></nav>
        """);

    public static HtmlPage TooManyTries(TimeSpan wait, string retry) =>
        Error("Too many tries", 429, $"There have been too many wrong tries. Wait {Format.Span(wait)}, then try again.", retry);

    public static Html? Alert(string? message) => message is null ? null : Html.Of($"<p role=\"alert\">{message}</p>");

    public static Html Hidden(string name, string? value) => $"""<input type="hidden" name="{name}" value="{value}">""";

    public Task ExecuteAsync(HttpContext httpContext)
    {
        // Buttons that lead to a decision are on the left, and those that make one are on the right (.decision).
        // So the second half of a double click cannot decide anything on the page that the first half opened.
        Html page = $$"""
            <!doctype html>
            <html lang="en">
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{{title}}</title>
            <style>
            :root { color-scheme: light dark }
            body { font: 1rem/1.5 system-ui, sans-serif; max-width: 36rem; margin: 2.5rem auto; padding: 0 1rem }
            h1 { font-size: 1.6rem; margin: .25rem 0 1rem }
            h2 { font-size: 1.1rem; margin: 1rem 0 0 }
            header, .aside, li code { color: light-dark(#555, #bbb); font-size: .875rem }
            label, input, li code { display: block }
            input, button, .button { font: inherit; padding: .45rem 1.1rem; margin: .25rem .5rem 1rem 0; border-radius: .3rem }
            input, button { border: 1px solid #888; background: none }
            input { padding-inline: .6rem; width: 18rem; max-width: 90% }
            button, .button { display: inline-block; cursor: pointer; text-decoration: none }
            .main { background: #1857b0; border-color: #1857b0; color: #fff }
            .decision { text-align: end }
            .code { white-space: nowrap }
            h2, li, p { overflow-wrap: anywhere }
            li, p, ul { margin: .6rem 0 }
            section { border: 1px solid #8888; border-radius: .5rem; padding: 0 1rem; margin: 1rem 0 }
            [role] { border-left: .25rem solid #c33; padding-left: .75rem }
            [role=status] { border-color: #294 }
            </style>
            <header>Token service at {{httpContext.Request.Host.Value}}</header>
            <main>
            <h1>{{title}}</h1>
            {{body}}
            </main>
            </html>
            """;
        var headers = httpContext.Response.Headers;
        headers.ContentSecurityPolicy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'"
            + (LeadsAway ? "" : "; form-action 'self'");
        headers.CacheControl = "no-cache, no-store";
        return Results.Content(page.ToString(), "text/html; charset=utf-8", statusCode: status).ExecuteAsync(httpContext);
    }
}
