using System.Collections.Concurrent;
using System.Xml.Linq;
using Microsoft.AspNetCore.Authentication.Cookies;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.DataProtection.KeyManagement;
using Microsoft.AspNetCore.DataProtection.Repositories;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;

namespace TokenManager.TokenServer;

/// <summary>The pages' routes and cookies.</summary>
internal static class PageSetup
{
    public static IServiceCollection AddPages(this IServiceCollection services, Settings settings)
    {
        services.AddScoped<SignInPage>().AddScoped<ConsentPage>().AddScoped<GrantsPage>();

        // Cookies last minutes, so their key need never be on disk.
        services.AddDataProtection();
        services.Configure<KeyManagementOptions>(keys => keys.XmlRepository = new CookieKeys());
        services.AddAntiforgery(guard =>
        {
            (guard.Cookie.SecurePolicy, guard.Cookie.SameSite) = (CookieSecurePolicy.SameAsRequest, SameSiteMode.Lax);
            guard.SuppressXFrameOptionsHeader = true;
        });
        var authentication = services.AddAuthentication(CookieAuthenticationDefaults.AuthenticationScheme).AddCookie(session =>
        {
            // Not Strict, which would leave it out on the way back from the upstream.
            (session.Cookie.Name, session.Cookie.SameSite) = ("tokenserver", SameSiteMode.Lax);
            (session.ExpireTimeSpan, session.SlidingExpiration) = (TimeSpan.FromMinutes(10), false);
        });
        if (settings.Upstream is { } upstream)
        {
            authentication.AddOpenIdConnect(options => UpstreamSignIn.Configure(options, upstream));
        }

        return services;
    }

    public static void MapPages(this WebApplication app, Settings settings)
    {
        app.MapGet("/", () => LoginViews.EnterCode(wrong: false));
        app.MapMethods("/device", ["GET", "POST"], (ConsentPage page, HttpContext http) => page.ForDeviceAsync(http));
        app.MapMethods("/authorize", ["GET", "POST"], (ConsentPage page, HttpContext http) => page.ForCodeAsync(http));
        app.MapGet("/allowed", LoginViews.Allowed);
        app.MapGet("/denied", LoginViews.Denied);
        app.MapGet("/grants", (GrantsPage page, HttpContext http) => page.ShowAsync(http));
        app.MapPost("/grants", (GrantsPage page, HttpContext http) => page.RevokeAsync(http));
        app.MapPost("/sign-out", (SignInPage page, HttpContext http) => page.SignOutAsync(http));
        if (settings.LocalAccounts)
        {
            app.MapPost("/sign-in", (SignInPage page, HttpContext http) => page.SubmitAsync(http));
        }

        if (settings.Upstream is not null)
        {
            app.MapGet(UpstreamSignIn.StartPath, (HttpContext http, string? next) => UpstreamSignIn.StartAsync(http, next));
        }
    }

    private sealed class CookieKeys : IXmlRepository
    {
        private readonly ConcurrentQueue<XElement> keys = [];

        public IReadOnlyCollection<XElement> GetAllElements() => [.. keys];

        public void StoreElement(XElement element, string friendlyName) => keys.Enqueue(element);
    }
}
