using System.Net;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.Extensions.Hosting;
using TokenManager.Core;
using TokenManager.Core.Delivery;
using TokenManager.Daemon.Messages;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Tickets;

/// <summary>The one call that the network can make.</summary>
internal sealed class TicketApi(Broker broker, TicketCounter counter, TimeProvider time, IHostApplicationLifetime lifetime)
    : V1.TicketService.TicketServiceBase
{
    private const string Scheme = "Bearer ";

    public override async Task<V1.GetRunTokenResponse> GetRunToken(V1.GetRunTokenRequest request, ServerCallContext context)
    {
        var http = context.GetHttpContext();
        var client = http.Features.GetRequiredFeature<TicketConnection>();
        using var ended = CancellationTokenSource.CreateLinkedTokenSource(
            context.CancellationToken, lifetime.ApplicationStopping);
        try
        {
            var ticket = client.Authenticate(broker.Tickets.Find(SecretIn($"{http.Request.Headers.Authorization}"))).OrRefuse();
            var tokens = await RedeemAsync(ticket, request, client.Address, ended.Token);
            counter.Request(client.Address, null);
            return new V1.GetRunTokenResponse
            {
                Tokens = { tokens.Select(Replies.ToWire) },
                ValidFor = tokens.Count == 0 ? null : (tokens.Min(t => t.Token.ExpiresAt) - time.GetUtcNow()).ToDuration(),
            };
        }
        catch (RefusedException e)
        {
            counter.Request(client.Address, e.Refusal.Reason);
            throw e.Refusal.ToException();
        }
        catch (OperationCanceledException) when (lifetime.ApplicationStopping.IsCancellationRequested)
        {
            throw RefusalStatus.Stopping.ToException();
        }
    }

    private static TicketSecret SecretIn(string header) =>
        new(header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase) ? header[Scheme.Length..] : "");

    private async Task<IReadOnlyList<LabelledToken>> RedeemAsync(
        TicketPlace ticket, V1.GetRunTokenRequest request, IPAddress from, CancellationToken cancellation)
    {
        var (owner, holder) = (broker.For(ticket.Owner), Caller.WithTicket($"{from}"));
        var (phase, minLife) = (Requests.Phase(request.Phase), Requests.Span(request.MinLife, "min_life") ?? default);
        var result = await owner.Tickets.GetAsync(ticket, phase, minLife, holder, cancellation, NodeAddress.Canonical(from));
        if (result.Refusal is { Reason: not Reason.AwaitingScheduler } refusal)
        {
            owner.AuditRefusal(holder, nameof(GetRunToken), refusal, ticket.Job);
        }

        return result.OrRefuse().Tokens;
    }
}
