using System.Runtime.CompilerServices;
using TokenManager.Core.State;

namespace TokenManager.Core.Delivery;

/// <summary>What status shows of a watch.</summary>
/// <param name="Purpose">The watcher's own words, such as the file that it keeps fresh.</param>
public sealed record TokenWatchView(string Purpose, CredentialKey Key, DateTimeOffset? ExpiresAt, Refusal? Problem);

/// <summary>Keeps callers supplied with a token outside any job. A watch is not stored: its caller resumes it.</summary>
public sealed class TokenWatcher
{
    private const int MaxRememberedStops = 256;
    private static readonly TimeSpan ShortestPause = TimeSpan.FromMilliseconds(250);
    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(1);

    private readonly OwnerContext context;
    private readonly TokenDispenser dispenser;
    private readonly List<Watch> watches = [];

    // By purpose. A watcher that was away when it was stopped, as after a restart of the daemon, learns of that when it resumes.
    private readonly Dictionary<string, DateTimeOffset> stoppedAt = [];

    internal TokenWatcher(OwnerContext context, TokenDispenser dispenser) =>
        (this.context, this.dispenser) = (context, dispenser);

    public IReadOnlyList<TokenWatchView> All()
    {
        using var _ = context.Lock(out var _);
        return [.. watches.Where(watch => !watch.IsEnded).Select(watch => watch.View)];
    }

    /// <returns>False if no watch with this purpose was open.</returns>
    public bool Stop(string purpose)
    {
        using var _ = context.Lock(out var state);
        if (stoppedAt.Count >= MaxRememberedStops)
        {
            stoppedAt.Remove(stoppedAt.MinBy(stop => stop.Value).Key);
        }

        stoppedAt[purpose] = state.Clock.Now;
        return End(watches.FindAll(watch => watch.View.Purpose == purpose));
    }

    /// <summary>Gives each new token, and each new reason for having none, until the watch is stopped or replaced.</summary>
    public async IAsyncEnumerable<Result<AccessToken>> WatchAsync(
        Need need, string purpose, DateTimeOffset? beganAt, Caller caller,
        [EnumeratorCancellation] CancellationToken cancellation)
    {
        var watch = Open(new TokenWatchView(purpose, need.Credential, null, null), beganAt ?? context.Clock.Now);
        try
        {
            for (object? sent = null; !watch.IsEnded; cancellation.ThrowIfCancellationRequested())
            {
                var changed = NextCredentialChange();
                var result = await dispenser.GetAsync(need, TimeSpan.Zero, caller, cancellation);
                var latest = result.Ok(out var token, out var problem) ? token : (object)problem;
                watch.View = watch.View with { ExpiresAt = token?.ExpiresAt ?? watch.View.ExpiresAt, Problem = problem };
                if (!latest.Equals(sent) && !watch.IsEnded)
                {
                    sent = latest;
                    yield return result;
                }

                Task news = WaitForNews(need, token, [changed, watch.Ended.Task], cancellation);
                await news.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            }
        }
        finally
        {
            using var _ = context.Lock(out var _);
            watches.Remove(watch);
        }
    }

    private static bool End(List<Watch> ending) => ending.FindAll(watch => watch.Ended.TrySetResult()).Count > 0;

    private Watch Open(TokenWatchView view, DateTimeOffset beganAt)
    {
        using var _ = context.Lock(out var _);
        var watch = new Watch(beganAt) { View = view };
        if (view.Purpose != "")
        {
            var rivals = watches.FindAll(other => other.View.Purpose == view.Purpose);
            var isOutdated = stoppedAt.GetValueOrDefault(view.Purpose) > beganAt
                || rivals.Exists(other => other.BeganAt > beganAt);
            End(isOutdated ? [watch] : rivals.FindAll(other => other.BeganAt < beganAt));
        }

        watches.Add(watch);
        return watch;
    }

    private Task NextCredentialChange()
    {
        using var _ = context.Lock(out var state);
        return state.NextCredentialChange();
    }

    // Asking for a token that is due starts its renewal, so the watch need only ask again at that time, and when that is done.
    private Task<Task> WaitForNews(Need need, AccessToken? given, Task[] changes, CancellationToken cancellation)
    {
        using var _ = context.Lock(out var state);
        var slot = state.Tokens.Find(new TokenKey(state.Grants.Pin(need)));
        var untilDue = slot is null || (given is null && slot.Failure is null) ? LongestPause : slot.FetchAt - state.Clock.Uptime;
        var pause = given is not null && slot?.Token != given ? TimeSpan.Zero
            : slot?.Fetch is not null ? LongestPause
            : Spans.Min(Spans.Max(untilDue, ShortestPause), LongestPause);
        return Task.WhenAny(slot?.Fetch is { } fetch ? [.. changes, fetch.Completion] : changes)
            .WaitAsync(pause, state.Clock.Time, cancellation);
    }

    private sealed class Watch(DateTimeOffset beganAt)
    {
        public DateTimeOffset BeganAt => beganAt;

        public required TokenWatchView View { get; set; }

        public TaskCompletionSource Ended { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public bool IsEnded => Ended.Task.IsCompleted;
    }
}
