using System.Net;

namespace TokenManager.Testing;

/// <summary>The forms of error that OA4MP has besides plain JSON (its OA2ExceptionHandler and QDLRuntimeEngine).</summary>
internal static class Oa4mpErrors
{
    /// <summary>An OA2GeneralError: lines of text with URL-encoded values, and no content type.</summary>
    public static IssuerErrorException Text(int status, string error, string description) => new(new StandInReply(
        status, $"error=\"{error}\"\nerror_description=\"{WebUtility.UrlEncode(description)}\"\n", Error: error));

    /// <summary>What a site's script raises. The status is 401 unless the script names one, and these scripts do not.</summary>
    public static IssuerErrorException Denied(string description) => IssuerErrorException.Json(401, "access_denied", description);
}
