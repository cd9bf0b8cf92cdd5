using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using TokenManager.Core;
using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.Tickets;

namespace TokenManager.Daemon.Api;

internal sealed class RunApi(Broker broker, TicketListener listener, LiveConfiguration configuration)
    : V1.RunService.RunServiceBase
{
    public override async Task<V1.CreateTicketResponse> CreateTicket(V1.CreateTicketRequest request, ServerCallContext context)
    {
        var call = Call.Of(context);
        var owner = await call.OwnerAsync(request.Owner);
        var (job, run) = (Requests.Job(request.JobId), RunName.Parse(request.RunName).OrRefuse());
        call.Job = job;
        var whereTo = listener.PinAndAddress ?? throw RefusedException.BadInput(
            "this daemon has no ticket listener", "ask the operator to set listen in a [tickets] section, and to restart it");
        var secret = (await owner.Tickets.CreateAsync(job, run, call.Caller)).OrRefuse();
        var grace = configuration.Current.Broker.HoldGrace;
        return new V1.CreateTicketResponse { Ticket = $"tmt1:{secret.Reveal()}:{whereTo}", HoldGrace = grace?.ToDuration() };
    }

    public override Task<V1.ConfirmPhasesResponse> ConfirmPhases(V1.ConfirmPhasesRequest request, ServerCallContext context)
    {
        broker.Tickets.ConfirmPhases(Call.Of(context).Caller.Scheduler!);
        return Task.FromResult(new V1.ConfirmPhasesResponse());
    }
}
