namespace TokenManager.TokenServer.Pages;

/// <summary>The pages' cookies. Over https they have the __Host- prefix, so that no other host can set them.</summary>
internal sealed class Cookies(bool isHttps)
{
    public const string Session = "session";
    public const string Form = "form";
    public const string ChooseAccount = "choose-account";

    // SameSite=Strict would leave the cookies out of the redirect back from the upstream.
    public CookieBuilder Describe(string name) => new()
    {
        Name = $"{(isHttps ? "__Host-" : "")}tokenserver-{name}",
        Path = "/",
        HttpOnly = true,
        SameSite = SameSiteMode.Lax,
        SecurePolicy = CookieSecurePolicy.SameAsRequest,
    };

    public string? Get(HttpContext http, string name) => http.Request.Cookies[Describe(name).Name!];

    public void Set(HttpContext http, string name, string value) =>
        http.Response.Cookies.Append(Describe(name).Name!, value, Describe(name).Build(http));

    public void Delete(HttpContext http, string name) =>
        http.Response.Cookies.Delete(Describe(name).Name!, Describe(name).Build(http));
}
