using System.Text;
using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>Handles a request in the issuer's place.</summary>
public delegate Task Mishap(IssuerCall call);

/// <summary>
/// The usual mishaps. "Before" and "after" refer to the issuer's acting on the request, as in rotating a token.
/// </summary>
public static class Mishaps
{
    public static Mishap Hang { get; } = call => Task.Delay(Timeout.Infinite, call.Gone);

    public static Mishap DropBefore { get; } = call =>
    {
        call.Http.Abort();
        return Task.CompletedTask;
    };

    public static Mishap DropAfter { get; } = After(DropBefore);

    /// <summary>The issuer acts on the request, and then this happens in place of its reply.</summary>
    public static Mishap After(Mishap then) => call =>
    {
        call.Process();
        return then(call);
    };

    /// <summary>In real time.</summary>
    public static Mishap Delay(TimeSpan delay) => WaitBefore(() => Task.Delay(delay));

    /// <summary>The issuer acts once the wait is over, even if the caller has gone.</summary>
    public static Mishap WaitBefore(Func<Task> wait) => async call =>
    {
        await wait();
        await call.SendAsync(call.Process());
    };

    /// <summary>The issuer acts at once, and replies when the wait is over.</summary>
    public static Mishap WaitAfter(Func<Task> wait) => async call =>
    {
        var reply = call.Process();
        await wait();
        await call.SendAsync(reply);
    };

    /// <summary>The issuer never sees the request.</summary>
    /// <param name="headers">Each as <c>Name: value</c>.</param>
    public static Mishap Reply(int status, string body = "", params string[] headers) =>
        call => call.SendAsync(status, Encoding.UTF8.GetBytes(body), headers);

    public static Mishap Error(string error, int status = 400, string? description = null) =>
        Reply(status, new JsonObject { ["error"] = error, ["error_description"] = description }.ToJsonString());

    /// <summary>Changes the honest reply.</summary>
    public static Mishap Edit(Action<JsonObject> edit, int? status = null) => call =>
    {
        var reply = call.Process();
        edit(reply.Json);
        return call.SendAsync(reply with { Status = status ?? reply.Status });
    };

    /// <summary>Sends the honest reply in another form.</summary>
    public static Mishap Rewrite(Func<JsonObject, byte[]> rewrite, params string[] headers) => call =>
    {
        var reply = call.Process();
        return call.SendAsync(reply.Status, rewrite(reply.Json), headers);
    };
}
