namespace TokenManager.HTCondor;

/// <summary>
/// The ways from a node to the daemon: through the node's HTTP proxy if it has one, and directly. The one that worked last is
/// tried first. TLS ends at the daemon either way, so a proxy sees neither the ticket nor a token.
/// </summary>
internal sealed class DaemonRoutes : IDisposable
{
    private static readonly TimeSpan CallTimeout = TimeSpan.FromMinutes(2);

    private readonly List<TicketClient> routes;

    public DaemonRoutes(Ticket ticket)
    {
        var proxy = new EnvironmentProxy(Environment.GetEnvironmentVariable);
        routes = proxy.IsBypassed(new Uri($"https://{ticket.Address}")) ? [new(ticket)] : [new(ticket, proxy), new(ticket)];
    }

    public async Task<GetRunTokenResponse> GetTokensAsync(Phase phase, TimeProvider time)
    {
        for (var tried = 1; ; tried++)
        {
            using var timeout = new CancellationTokenSource(CallTimeout, time);
            try
            {
                return await routes[0].GetTokensAsync(phase, default, timeout.Token);
            }
            catch (RpcException e) when (tried < routes.Count && e.GetConnectionFault() != ConnectionFault.None)
            {
                routes.Reverse();
            }
        }
    }

    public void Dispose() => routes.ForEach(route => route.Dispose());
}
