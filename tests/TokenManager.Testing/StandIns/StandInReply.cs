using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>What a stand-in answers to one request.</summary>
/// <param name="Error">The OAuth error code in the body, whatever form the body has.</param>
internal sealed record StandInReply(int Status, string Body, string? ContentType = null, string? Error = null)
{
    public static StandInReply Json(JsonObject body) => new(200, body.ToJsonString(), "application/json;charset=UTF-8");
}

/// <summary>Ends a request with an error. The real issuers are written in this way too.</summary>
internal sealed class IssuerErrorException(StandInReply reply) : Exception(reply.Body)
{
    public StandInReply Reply => reply;

    /// <summary>An error in the JSON form of RFC 6749.</summary>
    public static IssuerErrorException Json(int status, string error, string description)
    {
        var reply = StandInReply.Json(new() { ["error"] = error, ["error_description"] = description });
        return new(reply with { Status = status, Error = error });
    }
}
