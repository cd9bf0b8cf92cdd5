using System.Collections.Concurrent;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer.Pages;

/// <summary>Runs the requests about one login one at a time, so that a second click sees the first click's result.</summary>
internal sealed class PerLoginMutex
{
    private readonly ConcurrentDictionary<string, Task> running = [];

    public async Task InvokeAsync(HttpContext http, RequestDelegate next)
    {
        var digits = string.Concat(PendingLogin.Parameter(http, Parameters.UserCode).ToString().Where(char.IsAsciiDigit));
        var key = digits != "" ? digits : PendingLogin.Parameter(http, Parameters.CodeChallenge).ToString();
        if (key == "")
        {
            await next(http);
            return;
        }

        // A browser drops its first request at the second click, and that must not leave a decision half stored.
        http.RequestAborted = CancellationToken.None;
        var turn = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        while (running.GetOrAdd(key, turn.Task) is var earlier && earlier != turn.Task)
        {
            await earlier;
        }

        try
        {
            await next(http);
        }
        finally
        {
            running.TryRemove(key, out _);
            turn.SetResult();
        }
    }
}
