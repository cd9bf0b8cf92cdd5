using System.Collections.Concurrent;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Connections.Features;
using Microsoft.AspNetCore.Http.Features;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Platform;

namespace TokenManager.Daemon.Callers;

/// <summary>Asks the kernel who has connected, and keeps each account within its number of connections.</summary>
internal sealed class UnixConnectionLimiter(LiveConfiguration configuration, Descriptors descriptors, TimeProvider time)
{
    // So many connections past the limit are let in briefly, to be told why they are refused. The rest are just closed.
    private const int MostToRefuse = 32;
    private static readonly TimeSpan TimeToRefuse = TimeSpan.FromSeconds(2);

    private static readonly Refusal Full = new(
        Reason.DaemonUnavailable,
        "the daemon has as many connections as it may have open files",
        "try again later, or ask the operator to raise LimitNOFILE");

    private readonly ConcurrentDictionary<uint, Quota> quotas = [];

    public async Task AdmitAsync(ConnectionContext connection, ConnectionDelegate next)
    {
        var uid = Libc.PeerUid(connection.Features.GetRequiredFeature<IConnectionSocketFeature>().Socket);
        var quota = quotas.GetOrAdd(uid, _ => new Quota());
        var limit = configuration.Current.MaxConnections;
        try
        {
            var (overQuota, overHost) = (quota.AddConnections(+1) - limit, descriptors.Add(+1));
            var excess = Math.Max(overQuota, overHost);
            if (excess <= MostToRefuse)
            {
                using var eviction = excess > 0
                    ? time.CreateTimer(_ => connection.Abort(), null, TimeToRefuse, Timeout.InfiniteTimeSpan)
                    : null;
                connection.Features.Set(new Peer(uid, quota, overQuota > 0 ? TooMany(limit) : overHost > 0 ? Full : null));
                await next(connection);
            }
        }
        finally
        {
            quota.AddConnections(-1);
            descriptors.Add(-1);
        }
    }

    private static Refusal TooMany(int limit) => new(
        Reason.LimitReached,
        $"an account may have at most {limit} connections to the daemon",
        "close some, or ask the operator to raise limits.connections");
}
