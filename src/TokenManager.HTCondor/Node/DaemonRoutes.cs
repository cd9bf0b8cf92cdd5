namespace TokenManager.HTCondor;

/// <summary>
/// The ways from a node to the daemon: through the node's HTTP proxy if it has one, and directly. The one that worked last is
/// tried first. TLS ends at the daemon either way, so a proxy sees neither the ticket nor a token.
/// </summary>
internal sealed class DaemonRoutes : IDisposable
{
    private static readonly TimeSpan CallTimeout = TimeSpan.FromMinutes(2);
    private static readonly string[] ProxyVariables = ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"];

    private readonly List<TicketClient> routes;
    private readonly TicketClient? proxied;
    private string? proxyToPassOn;

    public DaemonRoutes(Ticket ticket)
    {
        var passedOn = File.Exists(Sandbox.ProxyPath) ? File.ReadAllText(Sandbox.ProxyPath) : null;
        var proxy = new EnvironmentProxy(
            passedOn is null ? Environment.GetEnvironmentVariable : name => name == ProxyVariables[0] ? passedOn : null);
        routes = [new TicketClient(ticket)];
        if (!proxy.IsBypassed(new Uri($"https://{ticket.Address}")))
        {
            routes.Insert(0, proxied = new TicketClient(ticket, proxy));
            proxyToPassOn = passedOn is not null ? null
                : ProxyVariables.Select(Environment.GetEnvironmentVariable).First(value => !string.IsNullOrWhiteSpace(value));
        }
    }

    public async Task<GetRunTokenResponse> GetTokensAsync(Phase phase, TimeProvider time)
    {
        for (var tried = 1; ; tried++)
        {
            using var timeout = new CancellationTokenSource(CallTimeout, time);
            try
            {
                var reply = await routes[0].GetTokensAsync(phase, default, timeout.Token);
                if (routes[0] == proxied && proxyToPassOn is not null)
                {
                    Sandbox.CreateFolder();
                    AtomicFile.Write(Sandbox.ProxyPath, proxyToPassOn);
                    proxyToPassOn = null;
                }

                return reply;
            }
            catch (RpcException e) when (tried < routes.Count && e.GetConnectionFault() != ConnectionFault.None)
            {
                routes.Reverse();
            }
        }
    }

    public void Dispose() => routes.ForEach(route => route.Dispose());
}
