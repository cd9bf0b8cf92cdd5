using TokenManager.Core.Delivery;
using TokenManager.Core.Jobs;
using TokenManager.Core.Model;
using TokenManager.Core.Tests;
using TokenManager.Core.Values;

namespace TokenManager.Bench;

/// <summary>
/// 100,000 jobs on 10,000 nodes, through the real core, store and OAuth client on simulated time. A job stages in for 5 minutes,
/// computes for 8 to 24 hours with no token, and stages out for 5. One that cannot get its token waits on its node.
/// </summary>
internal sealed class Week : Rig
{
    private const int Jobs = 100_000, Nodes = 10_000, Hour = 60, Day = 24 * Hour, Transfer = 5;
    private const int OutageAt = 2 * Day, LapseAt = 4 * Day, TroubleLasts = 2 * Hour;

    private readonly Random random = new(2026);
    private readonly Queue<JobId> queue = new(Enumerable.Range(0, Jobs).Select(i => User.Id($"{i}")));
    private readonly Dictionary<JobId, Run> running = [];
    private readonly HashSet<JobId> held = [];
    private long eventsSeen;
    private int minute;
    private (int Queued, int Running, long LostMinutes, long RestagedMinutes, long IdleMinutes, long UsefulMinutes) tally;

    public static async Task MeasureAsync()
    {
        foreach (var grace in new[] { new BrokerSettings().HoldGrace, TimeSpan.FromMinutes(30) })
        {
            var week = new Week();
            await week.InitializeAsync();
            week.Configure(settings: new BrokerSettings { HoldGrace = grace });
            await week.ReplayAsync();
            var (queued, evicted, lost, restaged, idle, useful) = week.tally;
            Console.WriteLine(
                $"hold_grace {(grace is { } span ? Text.Span(span) : "auto")}: "
                + $"{week.minute / (double)Day:0.0} days, {useful / Hour:N0} node-hours of work, "
                + $"{week.Issuer.Requests.Count:N0} calls to the issuer; held {queued:N0} queued and {evicted:N0} running jobs; "
                + $"lost {lost / Hour:N0} node-hours of computation and {restaged / (double)Hour:N1} of stage-in, "
                + $"and nodes waited {idle / Hour:N0} hours for a token");
            await week.DisposeAsync();
        }
    }

    private async Task ReplayAsync()
    {
        await Alice.LoginAsync();
        _ = (await Alice.Account.Jobs.AddAsync(new Submission([.. queue], Declare(execute: null)))).Value;
        using var outage = Issuer.Always(Mishaps.Reply(503), _ => minute is >= OutageAt and < OutageAt + TroubleLasts);
        for (; queue.Count + running.Count > 0; minute++)
        {
            if (minute == LapseAt)
            {
                Issuer.Revoke(Alice.Owner.Name);
            }
            else if (minute == LapseAt + TroubleLasts)
            {
                await Alice.LoginAsync();
            }

            await PassAsync(Minutes(1));
            await CarryOutHoldsAsync();
            await AdvanceRunsAsync();
        }
    }

    private async Task CarryOutHoldsAsync()
    {
        foreach (var (sequence, told) in (await Store.ReadEventsAsync(eventsSeen, null, int.MaxValue, default)).Events)
        {
            eventsSeen = sequence;
            foreach (var id in told.Jobs.Where(id => told.Kind == EventKind.Hold ? held.Add(id) : !held.Remove(id)))
            {
                if (running.Remove(id, out var run))
                {
                    tally.Running++;
                    tally.LostMinutes += run.Phase == Phase.StageIn ? 0 : run.Worked;
                    tally.RestagedMinutes += run.Phase == Phase.StageIn ? run.Worked : 0;
                    queue.Enqueue(id);
                }
                else
                {
                    tally.Queued++;
                }
            }
        }
    }

    private async Task AdvanceRunsAsync()
    {
        // At most 600 starts a minute, as a scheduler would manage.
        var wanted = Math.Min(Nodes, running.Count + 600);
        while (running.Count < wanted && queue.TryPeek(out var next) && !held.Contains(next))
        {
            running[queue.Dequeue()] = new Run();
        }

        foreach (var moving in running.Where(run => run.Value.Left == 0).GroupBy(run => run.Value.Phase + 1).ToList())
        {
            List<JobId> ids = [.. moving.Select(run => run.Key)];
            if (moving.Key > Phase.StageOut)
            {
                tally.UsefulMinutes += moving.Sum(run => run.Value.Worked);
                ids.ForEach(id => running.Remove(id));
                _ = (await Alice.Account.Jobs.EndAsync(ids, Alice.Caller)).Value;
                continue;
            }

            _ = (await Alice.Account.Jobs.SetPhaseAsync(ids, moving.Key, Alice.Caller)).Value;
            foreach (var (_, run) in moving)
            {
                (run.Phase, run.Left) = (moving.Key, moving.Key == Phase.Execute ? random.Next(8 * Hour, 24 * Hour) : Transfer);
            }
        }

        foreach (var (id, run) in running)
        {
            var goesOn = run.Phase == Phase.Execute
                || (await Alice.Account.Tokens.GetAsync(new TokenRequest(id), Alice.Caller, default)).Refusal is null;
            (run.Left, run.Worked) = goesOn ? (run.Left - 1, run.Worked + 1) : (run.Left, run.Worked);
            tally.IdleMinutes += goesOn ? 0 : 1;
        }
    }

    private sealed class Run
    {
        public Phase Phase { get; set; }

        public int Left { get; set; }

        public int Worked { get; set; }
    }
}
