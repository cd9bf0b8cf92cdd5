using System.Net;
using TokenManager.Core.State;

namespace TokenManager.Core.Delivery;

/// <summary>Makes one owner's tickets, and trades them for tokens. Nothing here changes a phase.</summary>
public sealed class TicketKeeper
{
    /// <summary>For the present run, and as many again for runs that have not begun.</summary>
    internal const int MaxTickets = 8;

    /// <summary>A node learns of a new phase a moment before the scheduler's evidence of it gets here.</summary>
    internal static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    /// <summary>
    /// A scheduler's confirmation counts only if it came this long after the request, so that it cannot predate it.
    /// </summary>
    internal static readonly TimeSpan EvidenceDelay = TimeSpan.FromSeconds(2);

    private readonly OwnerContext context;
    private readonly TokenDispenser dispenser;

    internal TicketKeeper(OwnerContext context, TokenDispenser dispenser) =>
        (this.context, this.dispenser) = (context, dispenser);

    private Clock Clock => context.Clock;

    public async Task<Result<TicketSecret>> CreateAsync(JobId id, RunName run, Caller caller)
    {
        var result = context.Broker.Commits.Problem ?? Create(id, run, caller);
        return result.Refusal is null && await context.SavedAsync() is { } unsaved ? unsaved : result;
    }

    /// <param name="phase">Null asks for no token, and only shows that the ticket is known.</param>
    /// <param name="from">Where the request came from.</param>
    public async Task<Result<PhaseTokens>> GetAsync(
        TicketPlace ticket, Phase? phase, TimeSpan minLife, Caller holder, CancellationToken cancellation, IPAddress? from = null)
    {
        var began = Clock.Uptime;
        while (true)
        {
            var left = began + Patience - Clock.Uptime;
            if (!IsReady(ticket, phase, began, isLast: left <= TimeSpan.Zero, out var changed).Ok(out var ready, out var why))
            {
                return why;
            }

            if (ready && phase is not null && from is not null
                && BindToNode(ticket, from) && await context.SavedAsync() is { } unsaved)
            {
                return unsaved;
            }

            if (ready)
            {
                return phase is null
                    ? new PhaseTokens(Phase.Queued, [])
                    : await dispenser.GetAsync(
                        new TokenRequest(ticket.Job, phase, MinLife: minLife) { Ticket = ticket.Hash }, holder, cancellation);
            }

            await changed.WaitAsync(left, Clock.Time, cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            cancellation.ThrowIfCancellationRequested();
        }
    }

    /// <summary>
    /// Keeps the first address from which a run's ticket is used. A stolen copy then gets tokens that work only there.
    /// </summary>
    /// <returns>True if the run had no address, and needs one.</returns>
    private bool BindToNode(TicketPlace ticket, IPAddress from)
    {
        using var _ = context.Lock(out var state);
        if (state.Jobs.Find(ticket.Job) is not { Record: { Node: null, Declaration.Isolation: Isolation.Node } record } job
            || !record.AcceptsTicket(ticket.Hash))
        {
            return false;
        }

        state.Save(job, record with { Node = from });
        state.Tokens.AttachJob(job);
        return true;
    }

    private Result<TicketSecret> Create(JobId id, RunName run, Caller caller)
    {
        using var _ = context.Lock(out var state);
        if (state.Jobs.Find(id) is not { Record: var record } job)
        {
            return Refusals.NoJob(id);
        }

        if (Refusals.NotTheirs(record, caller) is { } denied)
        {
            return denied;
        }

        if (record.Hold is { Cause: var cause })
        {
            return Refusals.IsHeld(job.Id, cause);
        }

        // A ticket that works is never dropped: whoever may ask for tickets must not be able to end a run by it.
        var alike = record.Tickets.Where(ticket => (ticket.Run == record.RunName) == (run == record.RunName)).ToList();
        if (alike.Count >= MaxTickets && run == record.RunName)
        {
            return new Refusal(
                Reason.LimitReached, $"run {run} of job {id} has {MaxTickets} tickets already", "go on using one of those");
        }

        var secret = TicketSecret.Generate();
        var kept = record.Tickets.Except(alike.SkipLast(MaxTickets - 1));
        state.Save(job, record with { Tickets = [.. kept, new Ticket(secret.Fingerprint(), run)] });
        return secret;
    }

    /// <returns>True if there is nothing to wait for; false to look again once the job has changed.</returns>
    private Result<bool> IsReady(TicketPlace ticket, Phase? phase, TimeSpan began, bool isLast, out Task changed)
    {
        using var _ = context.Lock(out var state);
        changed = Task.CompletedTask;
        if (state.Jobs.Find(ticket.Job) is not { Record: var record } job || record.Tickets.All(t => t.Hash != ticket.Hash))
        {
            return Refusals.BadTicket;
        }

        if (record.Hold is { Cause: var cause })
        {
            return Refusals.IsHeld(job.Id, cause);
        }

        // Once the scheduler has confirmed the present phase, a request for a later phase goes on, to be refused and audited.
        var works = record.AcceptsTicket(ticket.Hash);
        var isConfirmed = isLast && context.Broker.Tickets.ConfirmedAt(record) >= began + EvidenceDelay;
        if (phase is null || (works && (record.Phase >= phase || isConfirmed)))
        {
            return true;
        }

        changed = job.NextChange();
        return !isLast ? false : new Refusal(
            Reason.AwaitingScheduler,
            $"the scheduler has not said that {(works ? phase.Value.Word() : "this run")} of job {job.Id} has begun",
            "try again in a moment");
    }
}
