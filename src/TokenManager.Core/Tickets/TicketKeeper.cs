using System.Net;

namespace TokenManager.Core;

/// <summary>Makes one owner's tickets, and trades them for tokens. Nothing here changes a phase.</summary>
public sealed class TicketKeeper
{
    /// <summary>For the present run, and as many again for runs that have not begun.</summary>
    internal const int MaxTickets = 8;

    /// <summary>A node learns of a new phase a moment before the scheduler's evidence of it gets here.</summary>
    internal static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    /// <summary>A scheduler's confirmation counts only if it came so long after the request that it covers that moment.</summary>
    internal static readonly TimeSpan EvidenceDelay = TimeSpan.FromSeconds(2);

    private readonly OwnerState account;
    private readonly TokenDispenser dispenser;

    internal TicketKeeper(OwnerState account, TokenDispenser dispenser) =>
        (this.account, this.dispenser) = (account, dispenser);

    private Clock Clock => account.Clock;

    public Task<Result<TicketSecret>> CreateAsync(JobId id, RunName run, Caller caller) =>
        account.DurablyAsync(() => Create(id, run, caller));

    /// <param name="phase">Null asks for no token, and only shows that the ticket is known.</param>
    /// <param name="from">Where the request came from.</param>
    public async Task<Result<PhaseTokens>> GetAsync(
        TicketPlace ticket, Phase? phase, TimeSpan minLife, Caller holder, CancellationToken cancellation, IPAddress? from = null)
    {
        var began = Clock.Uptime;
        while (true)
        {
            var left = began + Patience - Clock.Uptime;
            if (!Look(ticket, phase, began, isLast: left <= TimeSpan.Zero, out var changed).Ok(out var ready, out var why))
            {
                return why;
            }

            if (ready && phase is not null && from is not null
                && Place(ticket, from) && await account.SavedAsync() is { } unsaved)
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

    /// <summary>True while the ticket's run is the job's present one.</summary>
    internal static bool Works(JobRecord job, string hash) =>
        job.Tickets.Any(ticket => ticket.Hash == hash && ticket.Run == job.RunName);

    /// <summary>The first address stands, so a ticket that is copied later buys tokens that do not work elsewhere.</summary>
    /// <returns>True if the run had no address, and needs one.</returns>
    private bool Place(TicketPlace ticket, IPAddress from)
    {
        using var _ = account.Lock();
        if (account.Jobs.Find(ticket.Job) is not { Record: { Node: null, Declaration.Isolation: Isolation.Node } record } job
            || !Works(record, ticket.Hash))
        {
            return false;
        }

        account.Save(job, record with { Node = from });
        account.Tokens.AttachJob(job);
        return true;
    }

    private Result<TicketSecret> Create(JobId id, RunName run, Caller caller)
    {
        if (account.Jobs.Find(id) is not { Record: var record } job)
        {
            return Refusals.NoJob(id);
        }

        if (Refusals.NotTheirs(record, caller) is { } denied)
        {
            return denied;
        }

        if (record.Hold is { Cause: var cause })
        {
            return JobKeeper.IsHeld(job, cause);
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
        account.Save(job, record with { Tickets = [.. kept, new Ticket(secret.Fingerprint(), run)] });
        return secret;
    }

    /// <returns>True if there is nothing to wait for; false to look again once the job has changed.</returns>
    private Result<bool> Look(TicketPlace ticket, Phase? phase, TimeSpan began, bool isLast, out Task changed)
    {
        using var _ = account.Lock();
        changed = Task.CompletedTask;
        if (account.Jobs.Find(ticket.Job) is not { Record: var record } job || record.Tickets.All(t => t.Hash != ticket.Hash))
        {
            return Refusals.BadTicket;
        }

        if (record.Hold is { Cause: var cause })
        {
            return JobKeeper.IsHeld(job, cause);
        }

        // Once the scheduler has vouched for the present phase, the dispenser refuses a later one as it does an earlier.
        var works = Works(record, ticket.Hash);
        var isVouchedFor = isLast && account.Broker.Tickets.ConfirmedAt(record) >= began + EvidenceDelay;
        if (phase is null || (works && (record.Phase >= phase || isVouchedFor)))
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
