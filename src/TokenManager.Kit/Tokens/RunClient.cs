namespace TokenManager.Kit.Tokens;

/// <summary>The run cannot go on at this node, through no fault of the job, which should go back to the queue.</summary>
public sealed class RequeueException(Refusal cause) : Exception(cause.ToLine())
{
    public Refusal Cause => cause;
}

/// <summary>
/// Trades one run's ticket for its tokens, from an execute node, and retries for as long as the run is worth it.
/// </summary>
public sealed class RunClient(Ticket ticket, NodeWaits waits, TimeProvider time) : IDisposable
{
    private static readonly EnvironmentProxy Proxy = new(Environment.GetEnvironmentVariable);
    private static readonly TimeSpan CallTimeout = TimeSpan.FromMinutes(2);
    private static readonly TimeSpan LongestRenewalPause = TimeSpan.FromMinutes(5);

    // Through the node's HTTP proxy if it has one, and directly. TLS ends at the daemon, so a proxy sees no ticket or token.
    private readonly List<TicketClient> routes =
        Proxy.IsBypassed(new Uri($"https://{ticket.Address}")) ? [new(ticket)] : [new(ticket, Proxy), new(ticket)];

    public NodeWaits Waits => waits;

    /// <summary>Asks until the tokens come, or the time that <see cref="Waits"/> allows is over.</summary>
    /// <param name="phase">Unspecified asks for no token, and only checks that the daemon can be reached.</param>
    /// <exception cref="RequeueException">The daemon stays out of reach, or does not know of this run or phase.</exception>
    public Task<GetRunTokenResponse> GetTokensAsync(Phase phase) => GetTokensAsync(phase, isRenewal: false);

    /// <summary>Renews the execute tokens in the files. Returns only when the ticket has been revoked.</summary>
    /// <param name="reply">The tokens that the files hold now.</param>
    /// <param name="warn">Called once for each new cause of failure.</param>
    public async Task KeepFreshAsync(GetRunTokenResponse reply, TokenFileKeeper files, Action<Problem> warn)
    {
        var pause = RenewAfter(reply);
        for (string? complaint = null; ;)
        {
            await Task.Delay(TimeSpan.FromSeconds(Math.Clamp(pause.TotalSeconds, 1, LongestRenewalPause.TotalSeconds)), time);
            try
            {
                reply = await GetTokensAsync(Phase.Execute, isRenewal: true);
                files.WritePhase(reply.Tokens);
                pause = RenewAfter(reply);
            }
            catch (RequeueException e) when (e.Cause.Reason == Reason.WrongPhase)
            {
                // The run is uploading its output, or a checkpoint after which it executes again.
                pause = TimeSpan.FromSeconds(20);
            }
            catch (Exception e) when (e is RequeueException or IOException or UnauthorizedAccessException)
            {
                // The job may not need its token again, so it is left to run.
                pause = TimeSpan.FromSeconds(10);
                if (complaint != e.Message)
                {
                    complaint = e.Message;
                    warn(new Problem($"the job's token is not being renewed: {complaint}", ""));
                }

                if (e is RequeueException { Cause.Reason: Reason.BadTicket })
                {
                    return;
                }
            }
        }
    }

    public void Dispose() => routes.ForEach(route => route.Dispose());

    // The daemon renews at about half-life, so a token is replaced with a third of its life still to go.
    private static TimeSpan RenewAfter(GetRunTokenResponse reply) => reply.ValidFor.ToTimeSpan() / 3;

    // A renewal gives up sooner, because its caller loses nothing by that, and can then warn the user.
    private async Task<GetRunTokenResponse> GetTokensAsync(Phase phase, bool isRenewal)
    {
        var (began, since, failures) = (time.GetUtcNow(), time.GetTimestamp(), 0);
        for (TimeSpan? lastLimit = null; ;)
        {
            try
            {
                return await TryEachRouteAsync(phase);
            }
            catch (RpcException e)
            {
                var refusal = e.GetRefusal();
                var limit = waits.ForToken(refusal, phase, began);
                limit = isRenewal && limit > waits.Patience ? waits.Patience : limit;

                // Restart the clock when the limit changes, so that a long wait for a login does not use up a shorter limit.
                (since, lastLimit) = (limit == lastLimit ? since : time.GetTimestamp(), limit);
                if (time.GetElapsedTime(since) > limit || (isRenewal && refusal.Reason == Reason.WrongPhase))
                {
                    throw new RequeueException(refusal);
                }
            }

            var pause = ExponentialBackoff.Delay(TimeSpan.FromMilliseconds(500), TimeSpan.FromSeconds(10), failures++);
            await Task.Delay(pause * (0.5 + (Random.Shared.NextDouble() / 2)), time);
        }
    }

    // The route that worked last is first in the list.
    private async Task<GetRunTokenResponse> TryEachRouteAsync(Phase phase)
    {
        for (var tried = 1; ; tried++)
        {
            using var timeout = new CancellationTokenSource(CallTimeout, time);
            try
            {
                return await routes[0].GetTokensAsync(phase, default, timeout.Token);
            }
            catch (RpcException e) when (tried < routes.Count && e.GetConnectionFault() != ConnectionFault.None)
            {
                routes.Reverse();
            }
        }
    }
}
