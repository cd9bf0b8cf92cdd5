using System.Collections.Concurrent;

namespace TokenManager.Core.State;

/// <summary>Finds any owner's ticket by its hash, and knows when each scheduler last confirmed its jobs' phases.</summary>
public sealed class TicketIndex
{
    private readonly ConcurrentDictionary<string, TicketPlace> places = [];
    private readonly Clock clock;
    private readonly ConcurrentDictionary<Name, TimeSpan> confirmedAt = [];

    internal TicketIndex(Clock clock) => this.clock = clock;

    /// <summary>Only the hash is compared, so the time that this takes tells nothing about any secret.</summary>
    public Result<TicketPlace> Find(TicketSecret secret) =>
        places.TryGetValue(secret.Fingerprint(), out var place) ? place : Refusals.BadTicket;

    public void ConfirmPhases(Name scheduler) => confirmedAt[scheduler] = clock.Uptime;

    /// <summary>The uptime at which the job's scheduler last said that it had reported every change of phase.</summary>
    internal TimeSpan ConfirmedAt(JobRecord job) =>
        confirmedAt.GetValueOrDefault(job.Scheduler ?? Name.Default, TimeSpan.MinValue);

    internal void Replace(JobRecord job, IReadOnlyList<Ticket> before, IReadOnlyList<Ticket> after)
    {
        if (ReferenceEquals(before, after))
        {
            return;
        }

        foreach (var ticket in before.Except(after))
        {
            places.TryRemove(ticket.Hash, out _);
        }

        foreach (var ticket in after.Except(before))
        {
            places[ticket.Hash] = new TicketPlace(job.Owner, job.Id, ticket.Hash);
        }
    }
}
