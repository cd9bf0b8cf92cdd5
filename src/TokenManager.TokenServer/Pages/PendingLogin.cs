using Microsoft.Extensions.Primitives;
using TokenManager.TokenServer.Grants;

namespace TokenManager.TokenServer.Pages;

/// <summary>A login that awaits a user's decision.</summary>
/// <param name="Fields">The parameters that, with <paramref name="Path"/>, identify this login in a later request.</param>
internal sealed record PendingLogin(
    Client Client, Access Wanted, LoginDetails Details, string Path, IReadOnlyList<KeyValuePair<string, string?>> Fields)
{
    public const string DevicePath = "/device";
    public const string CodePath = "/authorize";

    /// <summary>In the device flow.</summary>
    public (string UserCode, string Id)? Device { get; init; }

    /// <summary>In the code flow.</summary>
    public Uri? ReturnsTo { get; init; }

    public string Address => Path + QueryString.Create(Fields);

    /// <summary>From where OpenIddict reads it: the form of a POST, or else the query.</summary>
    public static StringValues Parameter(HttpContext http, string name) =>
        HttpMethods.IsPost(http.Request.Method) && http.Request.HasFormContentType
            ? http.Request.Form[name]
            : http.Request.Query[name];
}
