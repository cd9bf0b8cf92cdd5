using Microsoft.AspNetCore.Authentication.Cookies;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;

namespace TokenManager.TokenServer;

/// <summary>The pages' routes, cookies and headers.</summary>
internal static class PageSetup
{
    public static void AddPages(this IServiceCollection services, Settings settings)
    {
        services.AddRouting().AddScoped<Passwords>().AddScoped<SignInPage>().AddScoped<ConsentPage>();
        services.AddDataProtection().PersistKeysToFileSystem(new(Path.Join(settings.StateDir, "cookie-keys")));
        services.AddAntiforgery(guard =>
        {
            guard.Cookie.SecurePolicy = CookieSecurePolicy.SameAsRequest;
            guard.SuppressXFrameOptionsHeader = true;
        });
        services.AddAuthentication(CookieAuthenticationDefaults.AuthenticationScheme).AddCookie(session =>
        {
            (session.Cookie.Name, session.Cookie.SameSite) = ("tokenserver", SameSiteMode.Strict);
            (session.ExpireTimeSpan, session.SlidingExpiration) = (TimeSpan.FromMinutes(10), false);
        });
    }

    public static void MapPages(this WebApplication app)
    {
        var pages = app.MapGroup("").AddEndpointFilter((call, next) =>
        {
            var headers = call.HttpContext.Response.Headers;
            headers.ContentSecurityPolicy =
                "default-src 'none'; style-src 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'";
            headers.XContentTypeOptions = "nosniff";
            headers["Referrer-Policy"] = "no-referrer";
            return next(call);
        });
        pages.MapGet("/", () => Results.LocalRedirect("/device"));
        pages.MapGet("/device", (ConsentPage page, HttpContext http) => page.ShowAsync(http));
        pages.MapPost("/device", (ConsentPage page, HttpContext http) => page.DecideAsync(http));
        pages.MapPost("/sign-in", (SignInPage page, HttpContext http) => page.SubmitAsync(http));
        pages.MapGet("/allowed", Views.Allowed);
        pages.MapGet("/denied", Views.Denied);
    }
}
