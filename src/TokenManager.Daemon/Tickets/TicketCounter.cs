using System.Diagnostics.Metrics;
using System.Net;
using Microsoft.Extensions.Logging;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Tickets;

/// <summary>
/// Counts what the ticket listener meets. Strangers must not be able to fill the log, so the first refusal is logged at once,
/// and those that follow it as one line a minute.
/// </summary>
internal sealed class TicketCounter : IDisposable
{
    private readonly Lock gate = new();
    private readonly Meter meter = new(BrokerSettings.MeterName);
    private readonly ILogger log;
    private readonly Counter<long> connections;
    private readonly Counter<long> requests;
    private readonly SortedDictionary<string, int> unlogged = [];
    private IPAddress? last;
    private bool hasLogged;

    public TicketCounter(ILogger<TicketCounter> log)
    {
        this.log = log;
        connections = meter.CreateCounter<long>(
            "tokenmanager.ticket.connections", description: "Connections to the ticket listener, by how they ended");
        requests = meter.CreateCounter<long>(
            "tokenmanager.ticket.requests", description: "Requests to the ticket listener, by outcome");
    }

    public static TimeSpan LogInterval { get; } = TimeSpan.FromMinutes(1);

    public void ConnectionEnded(IPAddress from, bool wasAdmitted, bool showedTicket)
    {
        var outcome = showedTicket ? "ticket" : wasAdmitted ? "no_ticket" : "turned_away";
        connections.Add(1, new KeyValuePair<string, object?>("outcome", outcome));
        if (!showedTicket)
        {
            Refused(from, wasAdmitted ? "connections that showed no valid ticket" : "connections past a limit");
        }
    }

    /// <param name="refusal">Null if it was served.</param>
    public void Request(IPAddress from, Reason? refusal)
    {
        var outcome = refusal is null ? "ok" : System.Text.Json.JsonNamingPolicy.SnakeCaseLower.ConvertName($"{refusal}");
        requests.Add(1, new KeyValuePair<string, object?>("outcome", outcome));
        if (refusal is Reason.BadTicket or Reason.LimitReached)
        {
            Refused(from, refusal == Reason.BadTicket ? "requests with an unknown or finished ticket" : "requests past a limit");
        }
    }

    public void LogRefusals()
    {
        using var _ = gate.EnterScope();
        hasLogged = unlogged.Count > 0;
        if (hasLogged)
        {
            log.TicketsRefused(string.Join(", ", unlogged.Select(kind => $"{kind.Key}: {kind.Value}")), last!);
            unlogged.Clear();
        }
    }

    public void Dispose() => meter.Dispose();

    private void Refused(IPAddress from, string what)
    {
        using var _ = gate.EnterScope();
        (last, unlogged[what]) = (from, unlogged.GetValueOrDefault(what) + 1);
        if (!hasLogged)
        {
            LogRefusals();
        }
    }
}
