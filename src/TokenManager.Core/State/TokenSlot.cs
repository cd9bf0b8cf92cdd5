using TokenManager.Core.Issuers;

namespace TokenManager.Core.State;

/// <summary>
/// The cache entry of one access token: the token, the jobs that use it, and the state of its renewal.
/// </summary>
internal sealed class TokenSlot(TokenKey key)
{
    private TimeSpan deadline;

    public TokenKey Key => key;

    public AccessToken? Token { get; private set; }

    /// <summary>The running jobs whose current phase needs it. While there are any, it is kept fresh.</summary>
    public HashSet<Job> Users { get; } = [];

    /// <summary>The uptime at which to ask the issuer next.</summary>
    public TimeSpan FetchAt { get; set; }

    /// <summary>Why the last attempt gave no token. The token from before may still be valid.</summary>
    public Refusal? Failure { get; set; }

    /// <summary>Spaces out the attempts while only this token fails, and its login and its provider are well.</summary>
    public Backoff Backoff { get; set; }

    /// <summary>The fetch that is under way. Everyone who wants this token waits for the same one (single flight).</summary>
    public PendingFetch? Fetch { get; set; }

    /// <summary>True if the store has a token for this slot.</summary>
    public bool IsStored { get; set; }

    /// <summary>The id of the last token that was given out with no job, so that each is audited once.</summary>
    public string? GivenDirectly { get; set; }

    /// <summary>
    /// The token's remaining life, by whichever clock says less. Uptime stops in a paused machine, and the date can be set back.
    /// </summary>
    public TimeSpan Remaining(Clock clock) =>
        Token is null ? TimeSpan.Zero : Spans.Min(deadline - clock.Uptime, Token.ExpiresAt - clock.Now);

    public AccessToken? Valid(Clock clock) => Remaining(clock) > TimeSpan.Zero ? Token : null;

    public void Put(AccessToken? token, Clock clock)
    {
        (Token, Failure, Backoff) = (token, null, default);
        deadline = clock.Uptime + (token is null ? default : token.ExpiresAt - clock.Now);
        FetchAt = deadline - (token is null ? default : Spans.Jitter(token.Life, 0.45, 0.55));
    }
}

/// <summary>One attempt to fill a slot. It belongs to the daemon: no caller can cancel it.</summary>
internal sealed class PendingFetch
{
    public CallPriority Priority { get; } = new();

    /// <summary>True if a caller outside any job has joined it.</summary>
    public bool IsDirect { get; set; }

    public Task Completion { get; set; } = Task.CompletedTask;
}
