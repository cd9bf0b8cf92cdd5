using System.Net;
using System.Net.Sockets;
using System.Text;
using Grpc.Core;
using Grpc.Net.Client;

namespace TokenManager.ProcessTests;

public sealed class TicketListenerTests : DaemonRig
{
    private readonly int port = Ports.Free();

    protected override string Settings => $"{AllRoles}\n[tickets]\nlisten = \"127.0.0.1:{port}\"";

    [Fact]
    public async Task Ticket_works_over_TLS_across_a_kill_and_new_keys_and_is_kept_nowhere()
    {
        var text = await StartRunAsync(Phase.StageIn);
        using var node = Node(text);
        var reply = await node.GetTokensAsync(Phase.StageIn);
        Assert.Equal([Read], Issuer.Describe(reply.Tokens.Single().Value)!.Scopes);
        Assert.InRange(reply.ValidFor.ToTimeSpan(), TimeSpan.FromMinutes(10), Issuer.Rules.TokenLife);

        await Installation.StopAsync(RunningProgram.SIGKILL);
        using var meanwhile = Node(text);
        var away = await RefusedAsync(Reason.DaemonUnavailable, () => meanwhile.GetTokensAsync(Phase.StageIn));
        Assert.Contains($"127.0.0.1:{port}", away.Message);
        (await Installation.DaemonVerbAsync("rotate-data-key")).Succeeded();
        await Installation.StartAsync();

        await MoveAsync("1", Phase.StageOut, "a");
        Assert.Equal([Write], (await node.GetTokensAsync(Phase.StageOut)).Tokens.Single().Scopes);
        await RefusedAsync(Reason.WrongPhase, () => node.GetTokensAsync(Phase.Execute));
        var audit = (await Client.Operator.ListAuditAsync(new() { JobId = "1" })).Records;
        Assert.Equal(["refusal", "token"], audit.Take(2).Select(record => record.Action));
        Assert.All(audit, record => Assert.Equal("ticket:127.0.0.1", record.Actor));

        await MoveAsync("1", Phase.Queued);
        await RefusedAsync(Reason.BadTicket, () => node.GetTokensAsync(Phase.StageOut));
        Assert.Equal(0, (await Installation.StopAsync()).ExitCode);
        var kept = Directory.GetFiles(Installation.StateDir).Select(file => File.ReadAllText(file, Encoding.Latin1));
        Assert.All(kept.Append(Installation.Log), content => Assert.DoesNotContain(text.Split(':')[1], content));
    }

    [Fact]
    public async Task Scheduler_can_learn_whether_tickets_and_imports_will_work()
    {
        var status = await Client.Status.GetStatusAsync(new());
        Assert.Equal(($"127.0.0.1:{port}", Issuer.Rules.ClientId), (status.TicketAddress, status.Providers.Single().ClientId));
    }

    [Fact]
    public async Task Listener_has_no_other_service_and_a_ticket_goes_only_to_the_pinned_key()
    {
        var text = await StartRunAsync(Phase.Execute);
        var (secret, pin, other) = (text.Split(':')[1], text.Split(':', '@')[2], new string('A', 43));

        using var misled = Node(text.Replace(pin, other));
        var error = await Assert.ThrowsAsync<RpcException>(() => misled.GetTokensAsync(Phase.Execute));
        Assert.Equal(ConnectionFault.WrongKey, error.GetConnectionFault());
        Assert.Empty((await Client.Operator.ListAuditAsync(new() { JobId = "1" })).Records);

        using var guessing = Node(text.Replace(secret, other));
        await RefusedAsync(Reason.BadTicket, () => guessing.GetTokensAsync(Phase.Execute));

        using var channel = UnpinnedChannel();
        var bare = new TicketService.TicketServiceClient(channel);
        await RefusedAsync(Reason.BadTicket, async () => await bare.GetRunTokenAsync(new()));
        foreach (var method in Contract.Methods.Where(method => method.Service.Name != "TicketService"))
        {
            var call = Contract.CallAsync(channel, method, [], new() { { "authorization", $"Bearer {secret}" } });
            Assert.Equal(StatusCode.Unimplemented, (await Assert.ThrowsAsync<RpcException>(() => call)).StatusCode);
        }

        var onSocket = new TicketService.TicketServiceClient(Client.Channel).GetRunTokenAsync(new()).ResponseAsync;
        Assert.Equal(StatusCode.Unimplemented, (await Assert.ThrowsAsync<RpcException>(() => onSocket)).StatusCode);
    }

    [Fact]
    public async Task Strangers_and_a_greedy_ticket_holder_shut_out_no_other_run()
    {
        var greedy = await StartRunAsync(Phase.Execute);
        var modest = await StartRunAsync(Phase.Execute, "2");
        var open = new List<IDisposable>();
        try
        {
            for (var i = 0; i < 16; i++)
            {
                var node = Node(greedy);
                open.Add(node);
                await node.GetTokensAsync(Phase.Unspecified);
            }

            using var oneMore = Node(greedy);
            await RefusedAsync(Reason.LimitReached, () => oneMore.GetTokensAsync(Phase.Execute));

            var strangers = new List<Socket>();
            for (var i = 0; i < 300; i++)
            {
                strangers.Add(new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp));
                open.Add(strangers[^1]);
                strangers[^1].Bind(new IPEndPoint(IPAddress.Parse("127.0.0.2"), 0));
                await strangers[^1].ConnectAsync(IPAddress.Loopback, port);
            }

            int Closed() => strangers.Count(socket => socket.Poll(0, SelectMode.SelectRead));
            await Eventually.TrueAsync(() => Closed() >= 300 - 256);
            using var honest = Node(modest);
            Assert.Single((await honest.GetTokensAsync(Phase.Execute)).Tokens);
            await Eventually.TrueAsync(() => Closed() == 300);
        }
        finally
        {
            open.ForEach(connection => connection.Dispose());
        }
    }

    [Fact]
    public async Task Listener_that_is_missing_or_cannot_start_is_named()
    {
        await Installation.StopAsync();
        using (var taken = new TcpListener(IPAddress.Loopback, port))
        {
            taken.Start();
            var outcome = await Installation.DaemonVerbAsync();
            Assert.Equal(2, outcome.ExitCode);
            Assert.StartsWith($"error: cannot listen for tickets on 127.0.0.1:{port}", outcome.Error);
        }

        Configure(AllRoles);
        await Installation.StartAsync();
        Assert.Contains("[tickets]", (await RefusedAsync(Reason.BadInput, () => StartRunAsync(Phase.Execute))).Remedy);
    }

    private static TicketClient Node(string text) =>
        new(Ticket.TryParse(text, out var ticket) ? ticket : throw new FormatException("not a ticket"));

    private GrpcChannel UnpinnedChannel() => GrpcChannel.ForAddress($"https://127.0.0.1:{port}", new GrpcChannelOptions
    {
        HttpHandler = new SocketsHttpHandler
        {
            UseProxy = false,
            SslOptions = { RemoteCertificateValidationCallback = (_, certificate, _, _) => certificate is not null },
        },
        DisposeHttpClient = true,
    });

    private async Task<string> StartRunAsync(Phase phase, string job = "1")
    {
        await LoginAsync();
        await AddAsync(job);
        var created = await Client.Runs.CreateTicketAsync(new() { JobId = job, RunName = "a" });
        await MoveAsync(job, phase, "a");
        return created.Ticket;
    }
}
