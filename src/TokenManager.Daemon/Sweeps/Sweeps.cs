using System.Diagnostics.CodeAnalysis;
using Microsoft.Extensions.DependencyInjection;
using Quartz;
using TokenManager.Core;

namespace TokenManager.Daemon;

/// <summary>The daemon's timers: a few sweeps over what is due, not one trigger for each token.</summary>
internal static class Sweeps
{
    public static void AddSweeps(this IServiceCollection services, TimeProvider time)
    {
        services.AddQuartz(quartz =>
        {
            quartz.UseTimeProvider(new SteadyTime(time));

            // Often enough for tokens that last a few seconds.
            Every<RenewTokens>(TimeSpan.FromMilliseconds(200));
            Every<TendCredentials>(TimeSpan.FromMilliseconds(250));
            Every<TendJobs>(TimeSpan.FromMilliseconds(500));
            Every<PruneStore>(TimeSpan.FromMinutes(1));

            void Every<[DynamicallyAccessedMembers(DynamicallyAccessedMemberTypes.All)] T>(TimeSpan interval)
                where T : IJob =>
                    quartz.ScheduleJob<T>(trigger => trigger.WithIdentity(typeof(T).Name).WithSimpleSchedule(interval));
        });
        services.AddQuartzHostedService(options => options.WaitForJobsToComplete = true);
    }

    [DisallowConcurrentExecution]
    internal sealed class RenewTokens(Broker broker, Watchdog watchdog) : IJob
    {
        public ValueTask Execute(IJobExecutionContext context, CancellationToken cancellationToken = default)
        {
            broker.RenewTokens();
            watchdog.Feed();
            return default;
        }
    }

    [DisallowConcurrentExecution]
    internal sealed class TendCredentials(Broker broker) : IJob
    {
        public ValueTask Execute(IJobExecutionContext context, CancellationToken cancellationToken = default)
        {
            broker.TendCredentials();
            return default;
        }
    }

    [DisallowConcurrentExecution]
    internal sealed class TendJobs(Broker broker) : IJob
    {
        public ValueTask Execute(IJobExecutionContext context, CancellationToken cancellationToken = default)
        {
            broker.TendJobs();
            return default;
        }
    }

    [DisallowConcurrentExecution]
    internal sealed class PruneStore(Broker broker) : IJob
    {
        public ValueTask Execute(IJobExecutionContext context, CancellationToken cancellationToken = default)
        {
            broker.Prune();
            return default;
        }
    }
}
