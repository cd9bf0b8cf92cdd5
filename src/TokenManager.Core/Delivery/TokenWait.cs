using TokenManager.Core.Renewal;
using TokenManager.Core.State;

namespace TokenManager.Core.Delivery;

/// <summary>
/// The state of one caller's request for tokens. Each pass over its slots decides whether to serve, to refuse, or to pause for
/// the issuer and make another pass. A caller who can have a valid token never waits for a renewal that is under way.
/// </summary>
internal struct TokenWait(Clock clock, TimeSpan minLife)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(90);
    private static readonly TimeSpan BriefPause = TimeSpan.FromSeconds(2);

    private readonly TimeSpan giveUpAt = clock.Uptime + Patience;
    private readonly DateTimeOffset began = clock.Now;
    private Task? pauseFor;
    private TimeSpan longestPause;
    private bool hasPaused;

    public bool IsDirect { get; init; }

    /// <summary>True to pass over the token that was there when the request came.</summary>
    public bool WantsNew { get; init; }

    public Refusal? Refusal { get; private set; }

    public readonly bool MustPause => pauseFor is not null;

    /// <summary>Unless this sets <see cref="Refusal"/> or <see cref="MustPause"/>, the slot's token may be served.</summary>
    public void Consider(OwnerState state, TokenSlot slot)
    {
        var remaining = WantsNew && !(hasPaused && slot.Token?.ObtainedAt >= began) ? TimeSpan.Zero : slot.Remaining(clock);
        if (remaining > TimeSpan.Zero && remaining >= minLife)
        {
            // A token that lay unused has not been renewed, and its last moments are of little use to anyone.
            var layUnused = slot is { Fetch: null, Failure: null }
                && remaining < Spans.Min(slot.Token!.Life / 10, TimeSpan.FromMinutes(1));
            if (Join(RenewalScheduler.StartIfDue(state, slot)) is { } renewal && layUnused && !hasPaused)
            {
                PauseFor(renewal, Spans.Min(remaining / 2, BriefPause));
            }
        }
        else if (remaining > TimeSpan.Zero && (slot.Token!.Life < minLife || (hasPaused && slot.Token.ObtainedAt >= began)))
        {
            Refusal ??= new Refusal(
                Reason.LifeTooShort,
                $"{slot.Key.Need.Credential.Provider} issues tokens that last {Text.Span(slot.Token.Life)}, which leaves less "
                    + $"than the {Text.Span(minLife)} asked for",
                "ask for a shorter life and get a new token in time, as tokenctl run does",
                slot.Key.Need.Credential);
        }
        else if (hasPaused && slot.Failure is not null)
        {
            Refusal ??= slot.Failure;
        }
        else if (clock.Uptime >= giveUpAt)
        {
            var key = slot.Key.Need.Credential;
            Refusal ??= Refusals.Transient(
                key.Provider,
                new IssuerFault(FaultKind.Outage, $"no token came within {Text.Span(Patience)}")) with
            { Credential = key };
        }
        else if (Join(RenewalScheduler.StartNow(state, slot)) is { } fetch)
        {
            PauseFor(fetch, giveUpAt - clock.Uptime);
        }
        else
        {
            Refusal ??= slot.Failure;
        }
    }

    /// <summary>Cancelling ends this caller's wait, and nothing else.</summary>
    public Task Pause(CancellationToken cancellation)
    {
        var completion = pauseFor!.WaitAsync(longestPause, clock.Time, cancellation);
        (pauseFor, hasPaused) = (null, true);
        return IgnoreTimeout(completion, cancellation);
    }

    private static async Task IgnoreTimeout(Task completion, CancellationToken cancellation)
    {
        await completion.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        cancellation.ThrowIfCancellationRequested();
    }

    private readonly PendingFetch? Join(PendingFetch? fetch)
    {
        fetch?.IsDirect |= IsDirect;
        return fetch;
    }

    private void PauseFor(PendingFetch fetch, TimeSpan atMost)
    {
        fetch.Priority.Raise();
        (pauseFor, longestPause) = (fetch.Completion, Spans.Max(atMost, TimeSpan.Zero));
    }
}
