using System.Text;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Http;

namespace TokenManager.Testing;

/// <summary>What the issuer would honestly answer.</summary>
public sealed record HonestReply(int Status, JsonObject Json)
{
    internal static HonestReply Ok(JsonObject json) => new(200, json);

    internal static HonestReply Error(string error, int status = 400) => new(status, new JsonObject { ["error"] = error });
}

/// <summary>A request in a <see cref="Mishap"/>'s hands. The issuer has not acted on it yet.</summary>
public sealed class IssuerCall(IssuerRequest request, HttpContext http, Func<HonestReply> process, CancellationToken gone)
{
    public IssuerRequest Request => request;

    public HttpContext Http => http;

    /// <summary>Cancelled when the caller hangs up, or the issuer stops.</summary>
    public CancellationToken Gone => gone;

    /// <summary>Has the issuer act on the request, which may rotate a token, and sends nothing.</summary>
    public HonestReply Process() => process();

    public Task SendAsync(HonestReply reply) => SendAsync(reply.Status, Encoding.UTF8.GetBytes(reply.Json.ToJsonString()));

    /// <param name="headers">Each as <c>Name: value</c>.</param>
    public async Task SendAsync(int status, byte[] body, params string[] headers)
    {
        http.Response.StatusCode = status;
        http.Response.ContentType = body is [(byte)'<', ..] ? "text/html" : "application/json";
        http.Response.ContentLength = body.Length;
        foreach (var header in headers.Select(header => header.Split(": ", 2)))
        {
            http.Response.Headers[header[0]] = header[1];
        }

        await http.Response.Body.WriteAsync(body, gone);
    }
}
