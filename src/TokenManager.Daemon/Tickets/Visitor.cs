using System.Net;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using TokenManager.Core;

namespace TokenManager.Daemon;

/// <summary>One connection to the ticket listener. What can be set is guarded by the <see cref="Lobby"/>.</summary>
internal sealed class Visitor(Lobby lobby, ConnectionContext connection)
{
    public ConnectionContext Connection => connection;

    public IPAddress Address { get; } = ((IPEndPoint)connection.RemoteEndPoint!).Address is var address
        && address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address;

    /// <summary>Where it stands among the strangers, while it is one.</summary>
    public LinkedListNode<Visitor>? Place { get; set; }

    /// <summary>The ticket that it counts against.</summary>
    public TicketPlace? Ticket { get; set; }

    public bool HasLeft { get; set; }

    /// <summary>Passes a good ticket through. After any other, the caller gets this one answer and the connection ends.</summary>
    public Result<TicketPlace> Show(Result<TicketPlace> shown)
    {
        if ((shown.Ok(out var ticket, out var unknown) ? lobby.Register(this, ticket) : unknown) is not { } refusal)
        {
            return shown;
        }

        connection.Features.Get<IConnectionLifetimeNotificationFeature>()?.RequestClose();
        return refusal;
    }

    public void CloseIfStranger()
    {
        if (Ticket is null)
        {
            connection.Abort();
        }
    }
}
