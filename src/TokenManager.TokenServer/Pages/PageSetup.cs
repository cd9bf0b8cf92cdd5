using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.DataProtection.KeyManagement;
using Microsoft.Extensions.DependencyInjection;

namespace TokenManager.TokenServer.Pages;

/// <summary>The pages' routes and services.</summary>
internal static class PageSetup
{
    public static IServiceCollection AddPages(
        this IServiceCollection services, ServerSettings settings, Uri issuer, byte[] grantKey)
    {
        var cookies = new Cookies(issuer.Scheme == Uri.UriSchemeHttps);
        services.AddSingleton(cookies).AddSingleton<FormGuard>().AddScoped<Sessions>()
            .AddScoped<SignInPage>().AddScoped<LoginPage>().AddScoped<ConsentPage>().AddScoped<GrantsPage>();
        services.AddDataProtection().SetApplicationName(nameof(TokenServer)).DisableAutomaticKeyGeneration();
        services.Configure<KeyManagementOptions>(keys => keys.XmlRepository = new CookieKey(grantKey));
        services.AddAntiforgery(guard =>
            (guard.Cookie, guard.SuppressXFrameOptionsHeader) = (cookies.Describe(Cookies.Form), true));
        if (settings.Upstream is { } upstream)
        {
            services.AddAuthentication().AddOpenIdConnect(options => UpstreamSignIn.Configure(options, upstream));
        }

        return services;
    }

    /// <summary>What must run before OpenIddict sees a request.</summary>
    public static void UsePages(this WebApplication app)
    {
        app.UseStatusCodePages(context => context.HttpContext.Response.StatusCode is (404 or 405) and var status
            ? HtmlPage.Error("There is no such page", status, "Check the address.").ExecuteAsync(context.HttpContext)
            : Task.CompletedTask);
        app.Use(new PerLoginMutex().InvokeAsync);
    }

    public static void MapPages(this WebApplication app, ServerSettings settings)
    {
        string[] getOrPost = [HttpMethods.Get, HttpMethods.Post];
        app.MapGet("/", () => LoginViews.EnterCode());
        app.MapMethods(PendingLogin.DevicePath, getOrPost, (LoginPage page, HttpContext http) => page.ForDeviceAsync(http));
        app.MapMethods(PendingLogin.CodePath, getOrPost, (LoginPage page, HttpContext http) => page.ForCodeAsync(http));
        app.MapGet("/grants", (GrantsPage page, HttpContext http) => page.ListAsync(http));
        app.MapMethods(GrantsPage.RevokePath, getOrPost, (GrantsPage page, HttpContext http) => page.RevokeAsync(http));
        app.MapGet("/sign-in", () => Results.LocalRedirect("/grants"));
        app.MapGet("/sign-out", () => Results.LocalRedirect("/grants"));
        app.MapPost("/sign-out", (SignInPage page, HttpContext http) => page.SignOutAsync(http));
        if (settings.LocalAccounts)
        {
            app.MapPost("/sign-in", (SignInPage page, HttpContext http) => page.SubmitAsync(http));
        }

        if (settings.Upstream is not null)
        {
            app.MapGet(UpstreamSignIn.StartPath, UpstreamSignIn.StartAsync);
        }
    }
}
