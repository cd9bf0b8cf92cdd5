using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using TokenManager.Core;

namespace TokenManager.Daemon;

internal sealed class RunApi(Broker broker, TicketListener listener, LiveConfiguration configuration)
    : V1.RunService.RunServiceBase
{
    public override async Task<V1.CreateTicketResponse> CreateTicket(V1.CreateTicketRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var account = await call.AccountAsync(request.Owner, Access.Schedule);
        var (job, run) = (Requests.Job(request.JobId), RunName.Parse(request.RunName).OrRefuse());
        call.Job = job;
        var whereTo = listener.PinAndAddress ?? throw RefusedException.BadInput(
            "this daemon has no ticket listener", "ask the operator to set listen in a [tickets] section, and to restart it");
        var secret = (await account.Tickets.CreateAsync(job, run, call.Caller)).OrRefuse();
        var grace = configuration.Current.Broker.HoldGrace;
        return new V1.CreateTicketResponse { Ticket = $"tmt1:{secret.Reveal()}:{whereTo}", HoldGrace = grace?.ToDuration() };
    }

    public override Task<V1.ConfirmPhasesResponse> ConfirmPhases(V1.ConfirmPhasesRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        call.Require(Access.Schedule, "vouch for the phases of jobs");
        broker.Tickets.ConfirmPhases(call.Caller.Scheduler!);
        return Task.FromResult(new V1.ConfirmPhasesResponse());
    }
}
