using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using TokenManager.Core;

namespace TokenManager.Daemon;

internal sealed class StatusApi(Broker broker, Doctor doctor, LiveConfiguration configuration, BridgeMonitor bridges)
    : V1.StatusService.StatusServiceBase
{
    public override async Task<V1.GetStatusResponse> GetStatus(V1.GetStatusRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var accounts = await call.AccountsAsync(
            request.Owner, request.AllVisible && call.Caller.May(Access.Oversee), Access.Oversee);
        var provider = Requests.OptionalProvider(request.Provider);
        var response = new V1.GetStatusResponse
        {
            Version = Product.Version,
            StartedAt = broker.StartedAt.ToTimestamp(),
            Caller = call.Caller.Account.Name,
            IsScheduler = call.Caller.IsScheduler,
            IsOperator = call.Caller.IsOperator,
            TicketAddress = configuration.Current.Tickets?.Address ?? "",
            StoreProblem = broker.StoreProblem?.ToWire(),
            Providers =
            {
                broker.Providers.Where(status => (provider ?? status.Name) == status.Name)
                    .Select(status => ToWire(call.Caller.IsOperator ? status : status with { LapsedTogether = 0 })),
            },
            Bridges = { bridges.SeenBy(call.Caller) },
        };

        // On a very bad day every owner keeps their counts, and those past the size of a message lose their groups.
        var bytes = 0;
        var filter = new JobFilter(provider, Caller: call.Caller);
        var summaries = await call.ReadManyAsync(
            () => accounts.Select(account => account.Status.Summary(filter)).ToList(), context.CancellationToken);
        foreach (var summary in summaries.OfType<OwnerSummary>())
        {
            response.Owners.Add(ToWire(bytes > Paging.MaxBytes ? summary with { Holds = [], AtRisk = [] } : summary));
            bytes += response.Owners[^1].CalculateSize();
        }

        return response;
    }

    public override async Task<V1.DiagnoseResponse> Diagnose(V1.DiagnoseRequest request, ServerCallContext context)
    {
        Call.Of(context).Require(Access.Operate, "have the daemon try its store and its issuers");
        return new() { Findings = { await doctor.ExamineAsync(context.CancellationToken), bridges.Findings() } };
    }

    public override Task<V1.ReportBridgeResponse> ReportBridge(V1.ReportBridgeRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        call.Require(Access.Schedule, "report on a scheduler's bridge");
        bridges.Record($"{call.Caller.Scheduler}", request);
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
