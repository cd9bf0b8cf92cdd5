using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;
using TokenManager.Core;

namespace TokenManager.Daemon;

/// <summary>
/// Bounds what callers from the network can hold. A connection is a stranger's until it shows a ticket. Strangers are few and
/// stay briefly, and the others count against their ticket and its owner.
/// </summary>
internal sealed class Lobby(LiveConfiguration configuration, Descriptors descriptors, TicketCounter counter, TimeProvider time)
{
    internal const int MaxStrangers = 2048;

    // A whole cluster may sit behind one address, but each of its nodes is a stranger only for a handshake.
    internal const int MaxStrangersFromAddress = 256;
    internal const int MaxConnectionsWithTicket = 16;

    private static readonly TimeSpan TimeToShowTicket = TimeSpan.FromSeconds(10);

    private readonly Lock gate = new();
    private readonly LinkedList<Visitor> strangers = [];

    // Open connections, by strangers' network, by ticket and by owner.
    private readonly Dictionary<object, int> counts = [];

    /// <summary>Runs before the TLS handshake, which is the first thing that costs.</summary>
    public async Task AdmitAsync(ConnectionContext connection, ConnectionDelegate next)
    {
        var visitor = new Visitor(this, connection);
        try
        {
            if (descriptors.Add(+1) > 0 || !TryEnter(visitor, out var evicted))
            {
                return;
            }

            evicted?.Connection.Abort();
            using var timeUp = time.CreateTimer(_ => visitor.CloseIfStranger(), null, TimeToShowTicket, Timeout.InfiniteTimeSpan);
            connection.Features.Set(visitor);
            await next(connection);
        }
        finally
        {
            descriptors.Add(-1);
            counter.ConnectionEnded(visitor.Address, connection.Features.Get<Visitor>() is not null, visitor.Ticket is not null);
            using var _ = gate.EnterScope();
            visitor.HasLeft = true;
            StopBeingStranger(visitor);
            if (visitor.Ticket is { } ticket)
            {
                Count(ticket, -1);
                Count(ticket.Owner, -1);
            }
        }
    }

    /// <summary>Counts the connection against the first ticket that it shows.</summary>
    public Refusal? Register(Visitor visitor, TicketPlace ticket)
    {
        using var _ = gate.EnterScope();
        if (visitor.Ticket is not null || visitor.HasLeft)
        {
            return null;
        }

        var limit = configuration.Current.MaxConnections;
        if (counts.GetValueOrDefault(ticket) >= MaxConnectionsWithTicket || counts.GetValueOrDefault(ticket.Owner) >= limit)
        {
            return new Refusal(
                Reason.LimitReached,
                $"a ticket may have at most {MaxConnectionsWithTicket} connections, and all of an owner's tickets {limit}",
                "close some, and try again");
        }

        StopBeingStranger(visitor);
        visitor.Ticket = ticket;
        Count(ticket, +1);
        Count(ticket.Owner, +1);
        return null;
    }

    // One IPv6 host commonly has a whole /64.
    private static IPAddress NetworkOf(IPAddress address) => address.AddressFamily == AddressFamily.InterNetworkV6
        ? new IPAddress([.. address.GetAddressBytes()[..8], .. new byte[8]])
        : address;

    private bool TryEnter(Visitor visitor, out Visitor? evicted)
    {
        using var _ = gate.EnterScope();
        evicted = null;
        if (counts.GetValueOrDefault(NetworkOf(visitor.Address)) >= MaxStrangersFromAddress)
        {
            return false;
        }

        // Turning newcomers away would let idle connections shut every job out. An honest one is the oldest only by bad luck.
        if (strangers.Count >= MaxStrangers)
        {
            StopBeingStranger(evicted = strangers.First!.Value);
        }

        visitor.Place = strangers.AddLast(visitor);
        Count(NetworkOf(visitor.Address), +1);
        return true;
    }

    private void StopBeingStranger(Visitor visitor)
    {
        if (visitor.Place is { } place)
        {
            strangers.Remove(place);
            visitor.Place = null;
            Count(NetworkOf(visitor.Address), -1);
        }
    }

    private void Count(object key, int change)
    {
        if ((counts[key] = counts.GetValueOrDefault(key) + change) == 0)
        {
            counts.Remove(key);
        }
    }
}
