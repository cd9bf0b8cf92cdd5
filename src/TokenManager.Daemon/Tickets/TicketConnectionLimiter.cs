using System.Net;
using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Tickets;

/// <summary>
/// Limits the connections from the network. A connection is anonymous until it shows a ticket. Anonymous ones are few and are
/// soon closed. The others count against their ticket and its owner.
/// </summary>
internal sealed class TicketConnectionLimiter(
    LiveConfiguration configuration, Descriptors descriptors, TicketCounter counter, TimeProvider time)
{
    internal const int MaxAnonymous = 2048;

    // A whole cluster may sit behind one address, but each of its nodes is anonymous only for a handshake.
    internal const int MaxAnonymousFromAddress = 256;
    internal const int MaxConnectionsWithTicket = 16;

    private static readonly TimeSpan TimeToShowTicket = TimeSpan.FromSeconds(10);

    private readonly Lock gate = new();
    private readonly LinkedList<TicketConnection> anonymous = [];

    // Open connections, by the network of an anonymous one, by ticket and by owner.
    private readonly Dictionary<object, int> counts = [];

    /// <summary>Runs before the TLS handshake, which is the first thing that costs.</summary>
    public async Task AdmitAsync(ConnectionContext connection, ConnectionDelegate next)
    {
        var client = new TicketConnection(this, connection);
        try
        {
            if (descriptors.Add(+1) > 0 || !TryEnter(client, out var evicted))
            {
                return;
            }

            evicted?.Connection.Abort();
            using var timeUp = time.CreateTimer(_ => client.CloseIfAnonymous(), null, TimeToShowTicket, Timeout.InfiniteTimeSpan);
            connection.Features.Set(client);
            await next(connection);
        }
        finally
        {
            descriptors.Add(-1);
            var wasAdmitted = connection.Features.Get<TicketConnection>() is not null;
            counter.ConnectionEnded(client.Address, wasAdmitted, client.Ticket is not null);
            using var _ = gate.EnterScope();
            client.HasClosed = true;
            RemoveAnonymous(client);
            if (client.Ticket is { } ticket)
            {
                Count(ticket, -1);
                Count(ticket.Owner, -1);
            }
        }
    }

    /// <summary>Counts the connection against the first ticket that it shows.</summary>
    public Refusal? Register(TicketConnection client, TicketPlace ticket)
    {
        using var _ = gate.EnterScope();
        if (client.Ticket is not null || client.HasClosed)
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

        RemoveAnonymous(client);
        client.Ticket = ticket;
        Count(ticket, +1);
        Count(ticket.Owner, +1);
        return null;
    }

    // One IPv6 host commonly has a whole /64.
    private static IPAddress NetworkOf(IPAddress address) => address.AddressFamily == AddressFamily.InterNetworkV6
        ? new IPAddress([.. address.GetAddressBytes()[..8], .. new byte[8]])
        : address;

    private bool TryEnter(TicketConnection client, out TicketConnection? evicted)
    {
        using var _ = gate.EnterScope();
        evicted = null;
        if (counts.GetValueOrDefault(NetworkOf(client.Address)) >= MaxAnonymousFromAddress)
        {
            return false;
        }

        // Evict the oldest. Refusing new ones would let idle connections shut every job out, and a job's is seldom the oldest.
        if (anonymous.Count >= MaxAnonymous)
        {
            RemoveAnonymous(evicted = anonymous.First!.Value);
        }

        client.AnonymousEntry = anonymous.AddLast(client);
        Count(NetworkOf(client.Address), +1);
        return true;
    }

    private void RemoveAnonymous(TicketConnection client)
    {
        if (client.AnonymousEntry is { } place)
        {
            anonymous.Remove(place);
            client.AnonymousEntry = null;
            Count(NetworkOf(client.Address), -1);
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
