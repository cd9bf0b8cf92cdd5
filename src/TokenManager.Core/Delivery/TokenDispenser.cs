using System.Runtime.CompilerServices;
using TokenManager.Core.Jobs;
using TokenManager.Core.Renewal;
using TokenManager.Core.State;
using TokenManager.Core.Views;

namespace TokenManager.Core.Delivery;

public sealed record LabelledToken(Name Label, AccessToken Token, TokenTarget? Target);

public sealed record PhaseTokens(Phase Phase, IReadOnlyList<LabelledToken> Tokens);

/// <param name="Phase">Null for whichever the job is in.</param>
/// <param name="Label">Null for all of the phase's needs.</param>
public readonly record struct TokenRequest(JobId Job, Phase? Phase = null, Name? Label = null, TimeSpan MinLife = default)
{
    /// <summary>The hash of the ticket on which the request rests, if any. It must still work when a token is given.</summary>
    internal string? Ticket { get; init; }
}

/// <param name="Complete">True if every need of the phase has its token here.</param>
public sealed record JobUpdate(JobView View, IReadOnlyList<LabelledToken> Tokens, bool Complete, bool Ended);

/// <summary>The only way by which an access token leaves the daemon.</summary>
public sealed class TokenDispenser
{
    private readonly OwnerContext context;

    internal TokenDispenser(OwnerContext context) => this.context = context;

    private Clock Clock => context.Clock;

    /// <summary>The tokens of the phase that a job is in.</summary>
    public async ValueTask<Result<PhaseTokens>> GetAsync(TokenRequest request, Caller caller, CancellationToken cancellation)
    {
        // A fetch fills the slot, and hands this caller nothing: the job may have left its phase meanwhile. So look again.
        var wait = new TokenWait(Clock, request.MinLife);
        while (true)
        {
            if (TryGet(request, caller, ref wait) is { } result)
            {
                return result;
            }

            await wait.Pause(cancellation);
        }
    }

    /// <summary>A token outside any job. It is shared with the owner's jobs that have the same need.</summary>
    public async ValueTask<Result<AccessToken>> GetAsync(
        Need need, TimeSpan minLife, Caller caller, CancellationToken cancellation, bool forceNew = false)
    {
        var wait = new TokenWait(Clock, minLife) { IsDirect = true, WantsNew = forceNew };
        while (true)
        {
            if (TryGet(need, caller, ref wait) is { } result)
            {
                return result;
            }

            await wait.Pause(cancellation);
        }
    }

    /// <summary>The job and its tokens, now and at each change. A reader that falls behind skips to the newest.</summary>
    /// <param name="resumed">True if the watcher already had the current phase's tokens.</param>
    public async IAsyncEnumerable<Result<JobUpdate>> WatchAsync(
        JobId id, bool resumed, Caller caller, [EnumeratorCancellation] CancellationToken cancellation)
    {
        Job? job;
        RunningPhase? served;
        Refusal? refusal;
        using (context.Lock(out var state))
        {
            job = state.Jobs.Find(id);
            refusal = job is null ? Refusals.NoJob(id) : Refusals.NotTheirs(job.Record, caller);
            job?.Watchers += refusal is null ? 1 : 0;
            served = resumed ? job?.Running : null;
        }

        if (job is null || refusal is not null)
        {
            yield return refusal!;
            yield break;
        }

        try
        {
            for (var ended = false; !ended;)
            {
                var update = NextUpdate(job, caller, ref served, out var changed);
                yield return update;
                ended = !update.Ok(out var seen, out _) || seen.Ended;
                await (ended ? Task.CompletedTask : changed.WaitAsync(cancellation));
            }
        }
        finally
        {
            using var _ = context.Lock(out var state);
            job.Watchers--;
            Abandonment.Seen(state, job);
        }
    }

    private Result<PhaseTokens>? TryGet(TokenRequest request, Caller caller, ref TokenWait wait)
    {
        using var _ = context.Lock(out var state);
        var job = state.Jobs.Find(request.Job);
        if (request.Ticket is { } hash && (job is null || !job.Record.AcceptsTicket(hash)))
        {
            return Refusals.BadTicket;
        }

        if (job is null)
        {
            return Refusals.NoJob(request.Job);
        }

        if (request.Ticket is null && Refusals.NotTheirs(job.Record, caller) is { } denied)
        {
            return denied;
        }

        Abandonment.Seen(state, job);
        var phase = job.Record.Phase;
        if (job.Running is not { } running || (request.Phase ?? phase) != phase)
        {
            return job.Record.Hold is { Cause: var cause } ? Refusals.IsHeld(job.Id, cause) : WrongPhase(job, request.Phase);
        }

        var needs = job.Record.Declaration.In(phase);
        var wanted = Enumerable.Range(0, needs.Count)
            .Where(i => request.Label is null || needs[i].Label == request.Label)
            .ToArray();
        if (wanted.Length == 0 && request.Label is not null)
        {
            return new Refusal(
                Reason.NotFound,
                $"job {job.Id} has no need labelled {request.Label} in {phase.Word()}",
                $"run: tokenctl job show {job.Id}");
        }

        foreach (var i in wanted)
        {
            if (running.Slots[i].Valid(Clock) is null)
            {
                running.UnmetSince ??= Clock.Uptime;
            }

            wait.Consider(state, running.Slots[i]);
        }

        return wait.Refusal is { } refusal ? refusal
            : wait.MustPause ? (Result<PhaseTokens>?)null
            : new PhaseTokens(phase, Array.ConvertAll(wanted, i => Give(state, job, i, caller)));
    }

    private Result<AccessToken>? TryGet(Need need, Caller caller, ref TokenWait wait)
    {
        using var _ = context.Lock(out var state);
        need = state.Grants.Pin(need);
        var key = new TokenKey(need);
        var credential = state.Credentials.GetValueOrDefault(need.Credential);
        var slot = state.Tokens.Find(key);

        // After a lapse, running jobs still get a token that is valid. A person is told of the lapse instead.
        var blocked = slot?.Valid(Clock) is null ? state.Grants.NotAskable(key.Need)
            : credential is { Record.Lapse: null } ? null
            : state.Grants.Unusable(need.Credential);
        if (blocked is not null)
        {
            return blocked;
        }

        if (slot is null && state.Tokens.Count >= context.Broker.Settings.MaxTokens)
        {
            return Refusals.Limit(
                "different access tokens", context.Broker.Settings.MaxTokens, "limits.tokens", "ask for fewer different scopes");
        }

        state.NoteUse(credential!);
        slot ??= state.Tokens.Open(key);
        wait.Consider(state, slot);
        if (wait.Refusal is not null || wait.MustPause)
        {
            return wait.Refusal is { } refusal ? refusal : (Result<AccessToken>?)null;
        }

        var token = slot.Token!;
        if (slot.GivenDirectly != token.Id)
        {
            slot.GivenDirectly = token.Id;
            state.Audit(AuditAction.Token, caller, Describe(token), need.Credential, token: token.Id);
        }

        return token;
    }

    private Result<JobUpdate> NextUpdate(Job job, Caller caller, ref RunningPhase? served, out Task changed)
    {
        using var _ = context.Lock(out var state);
        changed = job.NextChange();

        // Another scheduler may have taken over a job that its owner added.
        if (Refusals.NotTheirs(job.Record, caller) is { } denied)
        {
            return denied;
        }

        var slots = job.Running?.Slots ?? [];
        var tokens = Enumerable.Range(0, slots.Length)
            .Where(i => slots[i].Valid(Clock) is not null)
            .Select(i => Give(state, job, i, caller))
            .ToList();
        var complete = tokens.Count == slots.Length;
        served = complete ? job.Running : served;

        // A watcher that has yet to get its phase's tokens is a waiting caller. One whose token has merely expired is not.
        if (job.Running is { } running && running != served)
        {
            running.UnmetSince ??= Clock.Uptime;
            foreach (var slot in slots.Where(slot => slot.Valid(Clock) is null))
            {
                RenewalScheduler.StartNow(state, slot)?.Priority.Raise();
            }
        }

        return new JobUpdate(Reporter.View(state, job), tokens, complete, Ended: state.Jobs.Find(job.Id) != job);
    }

    private static LabelledToken Give(OwnerState state, Job job, int index, Caller caller)
    {
        var (running, declared) = (job.Running!, job.Record.Declaration.In(job.Record.Phase)[index]);
        var token = running.Slots[index].Token!;
        if (running.Given[index] != token.Id)
        {
            running.Given[index] = token.Id;
            state.Audit(
                AuditAction.Token,
                caller,
                $"{declared.Phase.Word()}: {Describe(token)}",
                declared.Need.Credential,
                job.Id,
                token.Id);
        }

        return new LabelledToken(declared.Label, token, declared.Target);
    }

    private static string Describe(AccessToken token) =>
        Printable.Line(
            $"expires {Text.Time(token.ExpiresAt)}; "
            + $"audience {(token.AudiencesUnconfirmed ? "(unconfirmed) " : "")}{string.Join(' ', token.Audiences)}; "
            + $"scope {(token.ScopesUnconfirmed ? "(unconfirmed) " : "")}{token.Scopes}",
            1000);

    private static Refusal WrongPhase(Job job, Phase? asked) => new(
        Reason.WrongPhase,
        job.Running is null
            ? $"job {job.Id} is queued, and has no token until it enters a phase"
            : $"job {job.Id} is in {job.Record.Phase.Word()}, so it cannot have a token for {asked?.Word()}",
        job.Record.Scheduler is not null
            ? "ask again once the scheduler has moved the job to that phase"
            : $"when the job reaches that phase, say so with tokenctl job phase {job.Id} {asked?.Word() ?? "PHASE"}");
}
