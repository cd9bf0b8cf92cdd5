using System.Net;
using System.Net.Sockets;

namespace TokenManager.TokenServer.Accounts;

/// <summary>Rate limits on guessing passwords and user codes, and on starting logins without a client secret.</summary>
internal sealed class Throttles(TimeProvider time)
{
    // The tightest limit is for one account from one network, so that a guesser cannot lock the owner out everywhere.
    private readonly Throttle accountFromNetwork = new(5, TimeSpan.FromMinutes(1), time);
    private readonly Throttle account = new(30, TimeSpan.FromSeconds(20), time);
    private readonly Throttle network = new(50, TimeSpan.FromSeconds(10), time);
    private readonly Throttle logins = new(200, TimeSpan.FromSeconds(1), time);

    public Attempt TryPassword(IPAddress from, string name) =>
        new((network, Network(from)), (accountFromNetwork, $"{Network(from)} {name}"), (account, name));

    public Attempt TryUserCode(IPAddress from) => new((network, Network(from)));

    public Attempt StartPublicLogin(IPAddress from) => new((logins, Network(from)));

    // IPv6 addresses are counted by their /64, since one host usually controls all of it.
    private static string Network(IPAddress from) => NodeAddress.Canonical(from) switch
    {
        { AddressFamily: AddressFamily.InterNetworkV6 } address => Convert.ToHexString(address.GetAddressBytes(), 0, 8),
        var address => address.ToString(),
    };
}

/// <summary>One try, counted by all of its throttles or by none.</summary>
internal sealed class Attempt
{
    private readonly List<(Throttle Throttle, string Key)> taken = [];

    public Attempt(params (Throttle Throttle, string Key)[] counts)
    {
        foreach (var count in counts)
        {
            if ((Wait = count.Throttle.Take(count.Key)) is not null)
            {
                Refund();
                return;
            }

            taken.Add(count);
        }
    }

    /// <summary>Null if the try may go ahead.</summary>
    public TimeSpan? Wait { get; }

    public void Refund() => taken.ForEach(count => count.Throttle.Refund(count.Key));
}
