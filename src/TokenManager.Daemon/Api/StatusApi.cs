using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using TokenManager.Core;
using TokenManager.Core.Issuers;
using TokenManager.Core.Views;
using TokenManager.Daemon.Bridges;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Diagnosis;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Api;

internal sealed class StatusApi(Broker broker, Doctor doctor, LiveConfiguration configuration, BridgeMonitor bridges)
    : V1.StatusService.StatusServiceBase
{
    public override async Task<V1.GetStatusResponse> GetStatus(V1.GetStatusRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owners = await call.OwnersAsync(request.Owner, request.AllVisible && call.MayActForOthers);
        var provider = Requests.OptionalProvider(request.Provider);
        var response = new V1.GetStatusResponse
        {
            Version = Product.Version,
            StartedAt = broker.StartedAt.ToTimestamp(),
            Caller = call.Caller.Account.Name,
            IsScheduler = call.Caller.IsScheduler,
            Scheduler = $"{call.Caller.Scheduler}",
            IsOperator = call.Caller.IsOperator,
            TicketAddress = configuration.Current.Tickets?.Address ?? "",
            StoreProblem = broker.StoreProblem?.ToWire(),
            Providers =
            {
                broker.Providers.Where(status => (provider ?? status.Name) == status.Name)
                    .Select(status => ToWire(call.Caller.IsOperator ? status : status with { LapsedTogether = 0 })),
            },
            PendingLogins = { call.Own.Logins.Pending().Select(Replies.ToWire) },
            TokenWatches = { call.Own.Watches.All().Take(100).Select(Replies.ToWire) },
            Bridges = { bridges.SeenBy(call.Caller) },
        };

        // If the reply would be too large, every owner keeps their counts, and the later ones lose their groups of jobs.
        var bytes = 0;
        var filter = new JobFilter(provider, Caller: call.Caller);
        var summaries = await call.ReadManyAsync(
            () => owners.Select(owner => owner.Status.Summary(filter)).ToList(), context.CancellationToken);
        foreach (var summary in summaries.OfType<OwnerSummary>())
        {
            response.Owners.Add(ToWire(bytes > Paging.MaxBytes ? summary with { Holds = [], AtRisk = [] } : summary));
            bytes += response.Owners[^1].CalculateSize();
        }

        return response;
    }

    public override async Task<V1.DiagnoseResponse> Diagnose(V1.DiagnoseRequest request, ServerCallContext context)
    {
        return new() { Findings = { await doctor.ExamineAsync(context.CancellationToken), bridges.Findings() } };
    }

    public override Task<V1.ReportBridgeResponse> ReportBridge(V1.ReportBridgeRequest request, ServerCallContext context)
    {
        bridges.Record($"{Call.Of(context).Caller.Scheduler}", request);
        return Task.FromResult(new V1.ReportBridgeResponse());
    }

    private V1.ProviderStatus ToWire(ProviderStatus status) => new()
    {
        Name = status.Name.ToString(),
        Issuer = status.Issuer,
        ClientId = status.ClientId,
        SigningKey = configuration.Current.Providers.FirstOrDefault(p => p.Policy.Name == status.Name)?.SelfSigning?.KeyStatus,
        Health = status switch
        {
            { Problem.Reason: Reason.ClientRejected } => V1.ProviderHealth.ClientRejected,
            { Problem: not null } => V1.ProviderHealth.Outage,
            { LastAnswerAt: not null } => V1.ProviderHealth.Ok,
            _ => V1.ProviderHealth.Unspecified,
        },
        Problem = status.Problem?.ToWire(),
        LastAnswerAt = status.LastAnswerAt?.ToTimestamp(),
        RestingUntil = status.RestingUntil?.ToTimestamp(),
        CallsRunning = status.CallsRunning,
        CallsWaiting = status.CallsWaiting,
        Calls = status.Calls,
        Failures = status.Failures,
        RotationsRecovered = status.RotationsRecovered,
        RotationsLost = status.RotationsLost,
        LapsedTogether = status.LapsedTogether,
    };

    private static V1.OwnerStatus ToWire(OwnerSummary summary) => new()
    {
        Owner = summary.Owner.Name,
        Queued = summary.InPhase[Phase.Queued],
        StageIn = summary.InPhase[Phase.StageIn],
        Execute = summary.InPhase[Phase.Execute],
        StageOut = summary.InPhase[Phase.StageOut],
        Held = summary.Held,
        Holds = { summary.Holds.Select(ToWire) },
        AtRisk = { summary.AtRisk.Select(ToWire) },
    };

    private static V1.JobGroup ToWire(JobGroup group) =>
        new()
        {
            Cause = group.Cause.ToWire(),
            Jobs = group.Jobs,
            JobIds = { Replies.Texts(group.First) },
            Since = group.Since?.ToTimestamp(),
        };
}
