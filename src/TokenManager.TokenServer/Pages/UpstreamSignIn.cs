using System.Security.Cryptography.X509Certificates;
using Microsoft.AspNetCore.Authentication;
using Microsoft.AspNetCore.Authentication.OpenIdConnect;
using Microsoft.Extensions.DependencyInjection;
using TokenManager.TokenServer.Accounts;

namespace TokenManager.TokenServer.Pages;

/// <summary>Turns a sign-in at the upstream into a session. ASP.NET Core checks the state, nonce, PKCE and ID token.</summary>
internal static class UpstreamSignIn
{
    public const string StartPath = "/upstream";

    private const string Unexplained = "The sign-in could not be completed. If it fails again, tell this service's operator.";

    public static void Configure(OpenIdConnectOptions options, Upstream upstream)
    {
        (options.Authority, options.ClientId, options.ClientSecret) =
            (upstream.Issuer, upstream.ClientId, upstream.RevealSecret());
        options.RequireHttpsMetadata = new Uri(upstream.Issuer).Scheme == "https";
        (options.CallbackPath, options.SignedOutCallbackPath, options.RemoteSignOutPath) = ($"{StartPath}/done", null, null);
        (options.ResponseType, options.ResponseMode) = ("code", "query");
        (options.MapInboundClaims, options.GetClaimsFromUserInfoEndpoint, options.DisableTelemetry) = (false, true, true);
        options.PushedAuthorizationBehavior = PushedAuthorizationBehavior.Disable;
        options.Scope.Clear();
        upstream.Scopes.Prepend("openid").ToList().ForEach(options.Scope.Add);
        options.ClaimActions.Clear();
        foreach (var claim in new[] { upstream.UserClaim, upstream.GroupsClaim, "email_verified" }.Distinct())
        {
            options.ClaimActions.MapJsonKey(claim, claim);
        }

        foreach (var cookie in new[] { options.NonceCookie, options.CorrelationCookie })
        {
            (cookie.SameSite, cookie.SecurePolicy) = (SameSiteMode.Lax, CookieSecurePolicy.SameAsRequest);
        }

        options.BackchannelTimeout = TimeSpan.FromSeconds(30);
        options.BackchannelHttpHandler =
            new SocketsHttpHandler { SslOptions = { CertificateChainPolicy = ChainPolicy(upstream) } };
        options.Events.OnTicketReceived = context => AdmitAsync(context, upstream);
        options.Events.OnAccessDenied = context =>
        {
            context.HandleResponse();
            var problem = $"The sign-in was cancelled, or {upstream.Name} refused it. Nothing was granted.";
            return Fail(context.HttpContext, context.Properties?.RedirectUri, problem).ExecuteAsync(context.HttpContext);
        };
        options.Events.OnRemoteFailure = ExplainFailureAsync;
    }

    public static async Task<IResult> StartAsync(HttpContext http, Cookies cookies, string? next)
    {
        var request = new OpenIdConnectChallengeProperties
        {
            RedirectUri = SignInPage.Local(next),
            Prompt = cookies.Get(http, Cookies.ChooseAccount) is null ? null : "login",
        };
        try
        {
            await http.ChallengeAsync(OpenIdConnectDefaults.AuthenticationScheme, request);
            return Results.Empty;
        }
        catch (InvalidOperationException e)
        {
            return Fail(http, request.RedirectUri, "The service that you sign in at cannot be reached. Try again later.", e);
        }
    }

    private static async Task AdmitAsync(TicketReceivedContext context, Upstream upstream)
    {
        context.HandleResponse();
        var (http, next) = (context.HttpContext, SignInPage.Local(context.ReturnUri));
        var (users, sessions) = (Get<Users>(http), Get<Sessions>(http));
        var (user, problem) = UpstreamUser.Read(upstream, context.Principal!);
        if (user is not null && await users.RecordSignInAsync(user.Name, user.Identity, user.Groups))
        {
            await sessions.StartAsync(http, user.Name);
            http.Response.Redirect(next);
            return;
        }

        sessions.AskForAccountNextTime(http);
        problem = user is null ? problem : $"The name {user.Name} belongs to somebody else here. Ask this service's operator.";
        await Fail(http, next, problem).ExecuteAsync(http);
    }

    // The callback URL works only once. A browser that loads it again may already be signed in.
    private static async Task ExplainFailureAsync(RemoteFailureContext context)
    {
        context.HandleResponse();
        var (http, next) = (context.HttpContext, context.Properties?.RedirectUri);
        var result = next is not null && await Get<Sessions>(http).FindUserAsync(http) is not null
            ? Results.LocalRedirect(next)
            : Fail(http, next, Unexplained, context.Failure);
        await result.ExecuteAsync(http);
    }

    private static HtmlPage Fail(HttpContext http, string? next, string problem, Exception? cause = null)
    {
        var log = Get<ILoggerFactory>(http).CreateLogger(typeof(UpstreamSignIn));
        log.UpstreamFailed(cause is null ? Printable.Line(problem, 400) : Printable.Cause(cause));
        return HtmlPage.Error("You are not signed in", cause is null ? 403 : 502, problem, next);
    }

    private static T Get<T>(HttpContext http)
        where T : notnull => http.RequestServices.GetRequiredService<T>();

    private static X509ChainPolicy? ChainPolicy(Upstream upstream)
    {
        if (upstream.Authorities is null)
        {
            return null;
        }

        var policy = new X509ChainPolicy { TrustMode = X509ChainTrustMode.CustomRootTrust };
        policy.RevocationMode = X509RevocationMode.NoCheck;
        policy.CustomTrustStore.AddRange(upstream.Authorities);
        return policy;
    }
}
