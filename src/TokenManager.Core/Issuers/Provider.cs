using System.Diagnostics.Metrics;
using Microsoft.Extensions.Logging;

namespace TokenManager.Core.Issuers;

/// <summary>A provider as the configuration describes it.</summary>
public sealed record ProviderSetup(ProviderPolicy Policy, IIssuer Issuer);

/// <summary>A provider's setup, its queue of calls and its health. A reload replaces the setup and keeps the rest.</summary>
internal sealed class Provider
{
    // One owner's broken login must not start a cooldown for all, so the circuit breaker takes this many failures, of several
    // owners.
    private const int FailuresBeforeCooldown = 8;
    private const int OwnersLapsingTogether = 3;
    private static readonly TimeSpan LongestRetryAfter = TimeSpan.FromHours(1);

    private readonly Lock gate = new();
    private readonly Clock clock;
    private readonly ILogger log;
    private readonly Histogram<double> durations;
    private readonly HashSet<Owner> failingOwners = [];
    private readonly HashSet<Owner> lapsedOwners = [];
    private ProviderStatus status;
    private Task<IssuerCheck>? check;
    private TimeSpan lastLapseAt;
    private int failuresInARow;
    private Backoff backoff;
    private TimeSpan retryAfter;

    public Provider(ProviderSetup setup, Clock clock, ILogger log, Histogram<double> durations)
    {
        (Setup, this.clock, this.log, this.durations) = (setup, clock, log, durations);
        Calls = new CallQueue(() => Setup.Policy.MaxConcurrency);
        status = new ProviderStatus(setup.Policy.Name, setup.Policy.Client.Issuer);
    }

    /// <summary>Read it once for each call, so that the issuer that is checked is the issuer that is asked.</summary>
    public ProviderSetup Setup { get; private set; }

    /// <summary>True from when a token outlives its need's maximum until the settings are reloaded.</summary>
    public bool IgnoresMaxLife { get; set; }

    /// <summary>True if the settings say so, or from when a probe has shown it until they are reloaded.</summary>
    public bool RefusesEmptyTokens
    {
        get => field || Policy.RefusesEmptyTokens;
        set;
    }

    public ProviderPolicy Policy => Setup.Policy;

    public CallQueue Calls { get; }

    /// <summary>How long the issuer usually takes to give a token; null before the first.</summary>
    public TimeSpan? Latency { get; private set; }

    public ProviderStatus Status
    {
        get
        {
            lock (gate)
            {
                return status with
                {
                    Issuer = Policy.Client.Issuer,
                    ClientId = Policy.Client.ClientId,
                    RestingUntil = Cooldown is var (_, until) ? clock.At(until) : null,
                    CallsRunning = Calls.Running,
                    CallsWaiting = Calls.Waiting,
                };
            }
        }
    }

    /// <summary>Why the issuer is not to be called just now, and until when.</summary>
    public (Refusal Cause, TimeSpan Until)? Cooldown
    {
        get
        {
            lock (gate)
            {
                var until = Spans.Max(backoff.Until, retryAfter);
                return clock.Uptime < until && status.Problem is { } cause ? (cause, until) : null;
            }
        }
    }

    public void Replace(ProviderSetup setup)
    {
        (IgnoresMaxLife, RefusesEmptyTokens) = (false, false);
        lock (gate)
        {
            if (setup.Policy.Fingerprint != Policy.Fingerprint)
            {
                (backoff, retryAfter, status) = (default, default, status with { Problem = null, LastAnswerAt = null });
            }

            Setup = setup;
        }
    }

    /// <summary>Makes a call, and learns from it how the issuer is doing. The caller holds a lease.</summary>
    public async Task<T> CallAsync<T>(Owner owner, Func<Task<T>> call, Func<T, IssuerFault?> faultOf)
    {
        var answer = await TimeAsync(call, faultOf);
        if (faultOf(answer) is { } fault && IsSurelyOwn(fault))
        {
            // Every owner is shown the provider's problem, and an issuer's words may be about the one who asked.
            var shown = fault.HasErrorCode ? fault with { Message = $"it answered with HTTP status {fault.Status}" } : fault;
            lock (gate)
            {
                Failed(owner, shown);
            }
        }

        return answer;
    }

    public async Task<IssuerReply> CallAsync(Owner owner, Func<Task<IssuerReply>> call)
    {
        var reply = await CallAsync(owner, call, reply => reply.Fault);
        if (reply.Fault is null)
        {
            lock (gate)
            {
                lapsedOwners.Clear();
                status = clock.Uptime - lastLapseAt > Policy.ProbeInterval ? status with { LapsedTogether = 0 } : status;
            }
        }

        return reply;
    }

    /// <summary>Asks the issuer with no owner's token, once for all who ask together. The caller holds a lease.</summary>
    /// <returns>Null if it answers, and accepts our client.</returns>
    public async Task<IssuerFault?> CheckAsync(Owner owner)
    {
        Task<IssuerCheck> shared;
        lock (gate)
        {
            shared = check = check is { IsCompleted: false }
                ? check
                : Task.Run(() => TimeAsync(() => Setup.Issuer.CheckAsync(CancellationToken.None), result => result.Fault));
        }

        var fault = (await shared).Fault;
        if (fault is not null)
        {
            lock (gate)
            {
                Failed(owner, fault);
            }
        }

        return fault;
    }

    /// <summary>Finds out whether a call failed through the provider's fault. The caller holds a lease.</summary>
    /// <returns>That fault; null if the failure follows the login or the need.</returns>
    public async Task<IssuerFault?> OwnFaultAsync(Owner owner, IssuerFault fault) => fault switch
    {
        { Kind: FaultKind.Refused, HasErrorCode: true, Status: not 401 } => null,
        { Kind: FaultKind.Refused } => await CheckAsync(owner),
        { Kind: FaultKind.Outage or FaultKind.ClientRejected } => IsSurelyOwn(fault) ? fault : await CheckAsync(owner),
        _ => null,
    };

    /// <returns>True if several owners' logins have lapsed in a row, with no token given to anyone between them.</returns>
    public bool CountLapse(Owner owner)
    {
        lock (gate)
        {
            if (clock.Uptime - lastLapseAt > Policy.ProbeInterval)
            {
                lapsedOwners.Clear();
            }

            lastLapseAt = clock.Uptime;
            if (lapsedOwners.Add(owner) && lapsedOwners.Count == OwnersLapsingTogether)
            {
                log.LoginsLapseTogether(Policy.Name, lapsedOwners.Count, Text.Span(Policy.ProbeInterval));
            }

            var together = lapsedOwners.Count >= OwnersLapsingTogether;
            status = together ? status with { LapsedTogether = lapsedOwners.Count } : status;
            return together;
        }
    }

    /// <summary>Counts how a refresh ended whose earlier outcome was unknown.</summary>
    public void CountRecovery(bool recovered)
    {
        lock (gate)
        {
            status = recovered
                ? status with { RotationsRecovered = status.RotationsRecovered + 1 }
                : status with { RotationsLost = status.RotationsLost + 1 };
        }
    }

    // No answer at all, or one from a gateway or a rate limiter.
    private static bool IsSurelyOwn(IssuerFault fault) => fault.Kind is FaultKind.Outage or FaultKind.ClientRejected
        && (fault.Status is null or 0 or 408 or 429 or 502 or 503 or 504 || fault.RetryAfter is not null);

    private async Task<T> TimeAsync<T>(Func<Task<T>> call, Func<T, IssuerFault?> faultOf)
    {
        var began = clock.Uptime;
        var answer = await call();
        var (fault, took) = (faultOf(answer), clock.Uptime - began);
        durations.Record(
            took.TotalSeconds, new("provider", Policy.Name.ToString()), new("outcome", fault?.Kind.ToString() ?? "Ok"));
        lock (gate)
        {
            var failed = fault is { Kind: FaultKind.Outage or FaultKind.ClientRejected };
            status = status with { Calls = status.Calls + 1, Failures = status.Failures + (failed ? 1 : 0) };
            if (fault is null or { Kind: FaultKind.GrantRejected or FaultKind.ScopeRejected or FaultKind.AudienceRejected })
            {
                Answered(took);
            }
        }

        return answer;
    }

    private void Failed(Owner owner, IssuerFault fault)
    {
        if (status.Problem is null)
        {
            log.IssuerFailing(Policy.Name, fault.Message);
        }

        status = status with { Problem = Refusals.Transient(Policy.Name, fault) };
        failingOwners.Add(owner);
        if (++failuresInARow >= FailuresBeforeCooldown && failingOwners.Count > 1)
        {
            backoff = backoff.After(clock.Uptime);
        }

        if (fault.RetryAfter is { } wait)
        {
            retryAfter = Spans.Max(retryAfter, clock.Uptime + Spans.Min(wait, LongestRetryAfter));
        }
    }

    private void Answered(TimeSpan took)
    {
        // A call that was under way when the issuer sent Retry-After does not end that cooldown.
        if (status.Problem is not null && clock.Uptime >= retryAfter)
        {
            log.IssuerRecovered(Policy.Name);
            status = status with { Problem = null };
        }

        (failuresInARow, backoff, status) = (0, default, status with { LastAnswerAt = clock.Now });
        failingOwners.Clear();
        Latency = Latency is { } usual ? (usual * 0.8) + (took * 0.2) : took;
    }
}
