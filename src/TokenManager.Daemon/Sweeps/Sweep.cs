using Microsoft.Extensions.DependencyInjection;
using Quartz;
using TokenManager.Core;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Tickets;

namespace TokenManager.Daemon.Sweeps;

/// <summary>The daemon's timers: a few sweeps over what is due, not one trigger for each token.</summary>
[DisallowConcurrentExecution]
internal sealed class Sweep(
    Broker broker, Watchdog watchdog, HeapTrimmer trimmer, OwnerLists owners, TicketCounter tickets) : IJob
{
    // Each is a Quartz job of its own, so none overlaps itself or waits for another.
    private static readonly Dictionary<string, (TimeSpan Interval, Action<Sweep> Run)> All = new()
    {
        // Often enough for tokens that last a few seconds.
        ["renewal"] = (TimeSpan.FromMilliseconds(200), sweep => sweep.Renew()),
        ["credentials"] = (TimeSpan.FromMilliseconds(250), sweep => sweep.Broker.SweepCredentials()),
        ["jobs"] = (TimeSpan.FromMilliseconds(500), sweep => sweep.Broker.SweepJobs()),
        ["store"] = (TimeSpan.FromMinutes(1), sweep => sweep.Broker.Prune()),
        ["owners"] = (TimeSpan.FromMinutes(5), sweep => sweep.Owners.Apply()),
        ["tickets"] = (TicketCounter.LogInterval, sweep => sweep.Tickets.LogRefusals()),
        ["heap"] = (HeapTrimmer.Interval, sweep => sweep.Trimmer.Sweep()),
    };

    private Broker Broker => broker;

    private HeapTrimmer Trimmer => trimmer;

    private OwnerLists Owners => owners;

    private TicketCounter Tickets => tickets;

    public static void Schedule(IServiceCollection services, TimeProvider time)
    {
        services.AddSingleton<HeapTrimmer>().AddQuartz(quartz =>
        {
            quartz.UseTimeProvider(new MonotonicTimeProvider(time));
            foreach (var (name, (interval, _)) in All)
            {
                quartz.ScheduleJob<Sweep>(
                    trigger => trigger.WithIdentity(name).WithSimpleSchedule(interval), job => job.WithIdentity(name));
            }
        });
        services.AddQuartzHostedService(options => options.WaitForJobsToComplete = true);
    }

    public ValueTask Execute(IJobExecutionContext context, CancellationToken cancellationToken = default)
    {
        All[context.JobDetail.Key.Name].Run(this);
        return default;
    }

    private void Renew()
    {
        broker.RenewTokens();
        watchdog.ReportSweep();
    }
}
