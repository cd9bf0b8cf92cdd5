using System.Net;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;

namespace TokenManager.Daemon.Tickets;

/// <summary>One connection to the ticket listener. The limiter's lock guards its settable properties.</summary>
internal sealed class TicketConnection(TicketConnectionLimiter limiter, ConnectionContext connection)
{
    public ConnectionContext Connection => connection;

    public IPAddress Address { get; } = ((IPEndPoint)connection.RemoteEndPoint!).Address is var address
        && address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address;

    /// <summary>Its entry in the limiter's list, until it shows a ticket.</summary>
    public LinkedListNode<TicketConnection>? AnonymousEntry { get; set; }

    /// <summary>The ticket that it counts against.</summary>
    public TicketPlace? Ticket { get; set; }

    public bool HasClosed { get; set; }

    /// <summary>Passes a good ticket through. After any other, the caller gets this one answer and the connection ends.</summary>
    public Result<TicketPlace> Authenticate(Result<TicketPlace> shown)
    {
        if ((shown.Ok(out var ticket, out var unknown) ? limiter.Register(this, ticket) : unknown) is not { } refusal)
        {
            return shown;
        }

        connection.Features.Get<IConnectionLifetimeNotificationFeature>()?.RequestClose();
        return refusal;
    }

    public void CloseIfAnonymous()
    {
        if (Ticket is null)
        {
            connection.Abort();
        }
    }
}
