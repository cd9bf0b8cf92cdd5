using System.Net;

namespace TokenManager.Core.Model;

/// <summary>When a run begins and finishes, and what that does to the job's tickets.</summary>
internal static class Runs
{
    /// <param name="name">Null keeps the present name, unless the move is back to an earlier phase.</param>
    /// <param name="node">Null keeps the present run's address.</param>
    /// <returns>The same instance if the job is there already.</returns>
    public static JobRecord Move(JobRecord job, Phase phase, RunName? name, IPAddress? node, DateTimeOffset now) =>
        Move(job, phase, name, now) is var moved && (node is null || phase == Phase.Queued || node.Equals(moved.Node))
            ? moved
            : moved with { Node = node };

    private static JobRecord Move(JobRecord job, Phase phase, RunName? name, DateTimeOffset now)
    {
        if (phase == Phase.Queued)
        {
            return job.Phase == phase ? job : Finish(job) with { Phase = phase, PhaseSince = now, RunSince = null };
        }

        var begins = job.Phase == Phase.Queued || (name is null ? phase < job.Phase : name != job.RunName);
        return begins ? Begin(Finish(job), name) with { Phase = phase, PhaseSince = now, RunSince = now }
            : job.Phase == phase ? job
            : job with { Phase = phase, PhaseSince = now };
    }

    private static JobRecord Finish(JobRecord job) => job.RunName is null
        ? job with { Node = null }
        : job with { RunName = null, Node = null, Tickets = [.. job.Tickets.Where(ticket => ticket.Run != job.RunName)] };

    // Tickets that are older than this run's were for runs that never began, and now never will.
    private static JobRecord Begin(JobRecord job, RunName? name) => job with
    {
        Run = job.Run + 1,
        RunName = name,
        Tickets = job.Tickets.Any(ticket => ticket.Run == name)
            ? [.. job.Tickets.SkipWhile(ticket => ticket.Run != name)]
            : job.Tickets,
    };
}
