using System.Net;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class NodeAndLifeTests : Rig
{
    private static readonly IPAddress Here = IPAddress.Parse("192.0.2.7"), There = IPAddress.Parse("2001:db8::8");
    private static readonly Declaration Bound = Declare(isolation: Isolation.Node);

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        Configure(policy => policy with { BindsNodes = true });
        await Alice.LoginAsync();
    }

    [Fact]
    public async Task Maximum_life_is_asked_for_and_an_issuer_that_ignores_it_is_reported()
    {
        var brief = new Declaration(default, [new(Phase.StageOut, Ligo, NeedOf(Write) with { MaxLife = Minutes(5) })]);
        Issuer.Rules.TokenLife = Minutes(5);
        var honoured = await Alice.RunAsync("1", Phase.StageOut, brief);
        Assert.Equal(("300", null), (Issuer.Refreshes[^1]["expires_in"], Alice.Job("1").Warning));
        Assert.Empty((await Alice.AddAsync("2", brief)).Value.Warnings);

        // A job that set no maximum does not share the token, and a restart keeps the two apart.
        Issuer.Rules.TokenLife = Minutes(20);
        Assert.NotEqual(honoured.Id, (await Alice.RunAsync("3", Phase.StageOut)).Id);
        Assert.Null(Issuer.Refreshes[^1]["expires_in"]);
        await SettleAsync();
        await KillAndRestartAsync();
        Assert.Equal(honoured.Id, (await Alice.JobTokenAsync("1")).Value.Id);

        await PassAsync(Minutes(4));
        Assert.Matches("^ligo does not honour a maximum token life: asked for 5.*, it gave (19|20)", Alice.Job("1").Warning);
        Assert.Contains("has not honoured", Assert.Single((await Alice.AddAsync("4", brief)).Value.Warnings));
        Assert.Equal((null, null), (Alice.Job("3").Warning, Alice.HoldOf("1")));
    }

    [Fact]
    public async Task Run_gets_no_token_until_its_node_is_named_and_the_next_run_starts_without_one()
    {
        BindAsAsked();
        _ = (await Alice.AddAsync("1", Bound)).Value;
        Assert.Empty(await RefreshesDuringAsync(async () =>
        {
            await MoveAsync(Phase.StageIn, null);
            (await Alice.JobTokenAsync("1")).Refused(Reason.AwaitingScheduler);
        }));

        await MoveAsync(Phase.StageIn, Here);
        var token = (await Alice.JobTokenAsync("1")).Value;
        Assert.Equal(Here, NodeOf(token));
        await SettleAsync();
        await KillAndRestartAsync();
        Assert.Equal(token.Id, (await Alice.JobTokenAsync("1")).Value.Id);
        await MoveAsync(Phase.Execute, null);
        Assert.Equal(Here, NodeOf((await Alice.JobTokenAsync("1")).Value));
        await MoveAsync(Phase.Execute, There);
        Assert.Equal(There, NodeOf((await Alice.JobTokenAsync("1")).Value));

        await MoveAsync(Phase.StageIn, null);
        (await Alice.JobTokenAsync("1")).Refused(Reason.AwaitingScheduler);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Ticket_places_a_run_once_and_never_against_the_scheduler(bool named)
    {
        BindAsAsked();
        _ = (await Alice.AddAsync("1", Bound)).Value;
        var run = RunName.Parse("a").Value;
        var ticket = Broker.Tickets.Find((await Alice.Account.Tickets.CreateAsync(User.Id("1"), run, Alice.Caller)).Value).Value;
        _ = (await Alice.Account.Jobs.SetPhaseAsync(
            [User.Id("1")], Phase.Execute, Alice.Caller, run, named ? There : null)).Value;

        // A node may compute for hours before it first asks, and that is no cause for a hold.
        await PassAsync(Minutes(120), Minutes(10));
        foreach (var from in new[] { Here, IPAddress.Parse("198.51.100.66") })
        {
            var tokens =
                await Alice.Account.Tickets.GetAsync(ticket, Phase.Execute, default, Caller.WithTicket($"{from}"), default, from);
            Assert.Equal(named ? There : Here, NodeOf(tokens.Value.Tokens.Single().Token));
        }
    }

    [Theory]
    [InlineData("unbound")]
    [InlineData("elsewhere")]
    [InlineData("opaque")]
    public async Task Token_without_the_binding_is_refused_and_holds_only_jobs_that_need_one(string fault)
    {
        Configure(policy => policy with { AllowBroaderTokens = true });
        Issuer.Rules.OpaqueTokens = fault == "opaque";
        Issuer.Rules.EditClaims = fault == "elsewhere" ? claims => claims["node_address"] = $"{There}" : null;
        _ = (await Alice.AddAsync("1", Bound)).Value;
        _ = (await Alice.AddAsync("waiting", Bound)).Value;
        await MoveAsync(Phase.StageIn, Here);
        Assert.Contains("is not bound", (await Alice.JobTokenAsync("1")).Refused(Reason.TokenRejected).Message);
        await Alice.RunAsync("shared", Phase.StageIn);
        await PassAsync(Minutes(60), Minutes(10));
        Assert.Equal(
            [Reason.TokenRejected, Reason.TokenRejected], new[] { "1", "waiting" }.Select(id => Alice.HoldOf(id)?.Reason));

        BindAsAsked();
        await PassAsync(Minutes(20));
        Assert.Equal((null, null), (Alice.HoldOf("1"), Alice.HoldOf("waiting")));
    }

    [Fact]
    public async Task Queued_jobs_are_held_when_their_provider_stops_binding()
    {
        _ = (await Alice.AddAsync("1", Bound)).Value;
        Configure(policy => policy with { BindsNodes = false });
        await SweepAsync();
        Assert.Contains("binds_nodes", Alice.HoldOf("1")?.Remedy);
    }

    [Fact]
    public async Task With_exchange_one_refresh_serves_runs_on_every_node()
    {
        Configure(policy => policy with { TokenExchange = true });
        Issuer.Rules.EditClaims = claims => claims["node_address"] = Issuer.Requests[^1]["node_address"];
        var refreshes = await RefreshesDuringAsync(async () =>
        {
            foreach (var (id, node) in new[] { ("1", Here), ("2", There) })
            {
                _ = (await Alice.AddAsync(id, Bound)).Value;
                await MoveAsync(Phase.StageIn, node, id);
                Assert.Equal(node, NodeOf((await Alice.JobTokenAsync(id)).Value));
            }
        });
        Assert.Null(Assert.Single(refreshes)["node_address"]);
    }

    private static IPAddress? NodeOf(AccessToken token) =>
        TokenClaims.TryReadUnverified(token.Value.Reveal(), out var claims, out var problem)
            ? claims.NodeAddress
            : throw new FormatException(problem);

    private void BindAsAsked() => (Issuer.Rules.OpaqueTokens, Issuer.Rules.EditClaims) =
        (false, claims => claims["node_address"] = Issuer.Refreshes[^1]["node_address"] ?? "192.0.2.99");

    private async Task MoveAsync(Phase phase, IPAddress? node, string id = "1") =>
        _ = (await Alice.Account.Jobs.SetPhaseAsync([User.Id(id)], phase, Alice.Caller, node: node)).Value;
}
