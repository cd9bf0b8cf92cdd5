using TokenManager.Core.Delivery;
using TokenManager.Core.Jobs;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class PhaseTests : Rig
{
    [Fact]
    public async Task Each_phase_gets_its_own_scopes_and_no_other_phases_token()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        (await Alice.JobTokenAsync("1")).Refused(Reason.WrongPhase);

        foreach (var (phase, scope) in new[] { (Phase.StageIn, Read), (Phase.Execute, Calibration), (Phase.StageOut, Write) })
        {
            await Alice.MoveAsync("1", phase);
            Assert.Equal([scope], Issuer.Describe((await Alice.JobTokenAsync("1", phase)).Value.Value.Reveal())!.Scopes);
            foreach (var other in Enum.GetValues<Phase>().Where(other => other != phase))
            {
                (await Alice.JobTokenAsync("1", other)).Refused(Reason.WrongPhase);
            }
        }
    }

    [Fact]
    public async Task Issuer_is_not_asked_for_a_stage_out_token_until_a_job_enters_stage_out()
    {
        await Alice.LoginAsync();
        var before = await RefreshesDuringAsync(async () =>
        {
            await Alice.AddAsync("queued");
            await Alice.RunAsync("1", Phase.Execute);
            await Alice.JobTokenAsync("1", Phase.StageOut);
            await PassAsync(Minutes(90));
        });

        Assert.NotEmpty(before);
        Assert.All(before, refresh => Assert.True(refresh.Scopes.Count > 0 && !refresh.Scopes.Contains(Write)));
        Assert.Equal([Write], (await RefreshesDuringAsync(() => Alice.MoveAsync("1", Phase.StageOut))).Single().Scopes);
    }

    [Fact]
    public async Task Job_that_leaves_its_phase_while_the_issuer_is_slow_does_not_get_the_token()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        var slow = new TaskCompletionSource();
        Issuer.Next(Mishaps.WaitAfter(() => slow.Task));
        await Alice.MoveAsync("1", Phase.StageOut);
        var asking = Alice.JobTokenAsync("1", Phase.StageOut);

        await Alice.MoveAsync("1", Phase.Queued);
        slow.SetResult();

        (await asking).Refused(Reason.WrongPhase);
    }

    [Fact]
    public async Task Jobs_with_the_same_need_share_a_token_whatever_the_order_of_its_scopes()
    {
        await Alice.LoginAsync();
        await Bob.LoginAsync();

        var first = await Alice.RunAsync("1", Phase.StageIn, Declare(stageIn: $"{Read} {Calibration}"));

        Assert.Equal(first.Id, (await Alice.RunAsync("2", Phase.StageIn, Declare(stageIn: $"{Calibration},{Read}"))).Id);
        Assert.NotEqual(first.Id, (await Alice.RunAsync("3", Phase.StageIn)).Id);
        Assert.NotEqual(first.Id, (await Bob.RunAsync("1", Phase.StageIn, Declare(stageIn: $"{Read} {Calibration}"))).Id);
    }

    [Fact]
    public async Task Isolation_job_gives_each_run_a_fresh_token_and_warns_of_the_rate()
    {
        var isolated = Declare(isolation: Isolation.Job);
        await Alice.LoginAsync();
        Assert.Contains("one token at a time", (await Alice.AddAsync("1", isolated)).Value.Warnings.Single());

        var first = await Alice.RunAsync("1", Phase.Execute, isolated);
        var other = await Alice.RunAsync("2", Phase.Execute, isolated);
        await Alice.MoveAsync("1", Phase.Queued);
        var rerun = await Alice.RunAsync("1", Phase.Execute, isolated);

        Assert.Distinct([first.Id, other.Id, rerun.Id]);
        Assert.Equal(2, Alice.Job("1").Job.Run);
    }

    [Fact]
    public async Task Runs_get_their_tokens_by_parallel_exchange_from_one_refresh()
    {
        Configure(policy => policy with { TokenExchange = true });
        await Alice.LoginAsync();
        var ids = Enumerable.Range(0, 8).Select(n => User.Id($"{n}")).ToList();
        Assert.Empty((await Alice.Account.Jobs.AddAsync(new Submission(ids, Declare(isolation: Isolation.Job)))).Value.Warnings);
        using var together = Issuer.Always(
            Mishaps.WaitBefore(() => Eventually.TrueAsync(() => Issuer.Requests.Count(r => r.IsExchange) == 8)),
            request => request.IsExchange);

        await Alice.Account.Jobs.SetPhaseAsync(ids, Phase.Execute, Alice.Caller);
        var tokens = await Task.WhenAll(ids.Select(id => Alice.JobTokenAsync($"{id}")));

        Assert.Distinct(tokens.Select(token => token.Value.Id));
        Assert.Single(Issuer.Refreshes);
    }

    [Fact]
    public async Task Issuer_that_does_not_rotate_is_refreshed_in_parallel()
    {
        Issuer.Rules.Rotates = false;
        Configure(policy => policy with { Rotates = false });
        await Alice.LoginAsync();
        using var together = Issuer.Always(Mishaps.WaitBefore(() => Eventually.TrueAsync(() => Issuer.Refreshes.Count == 3)));

        var tokens = await Task.WhenAll(Alice.TokenAsync(Read), Alice.TokenAsync(Calibration), Alice.TokenAsync(Write));

        Assert.Equal([Read, Calibration, Write], tokens.Select(token => $"{token.Value.Scopes}"));
    }

    [Fact]
    public async Task Isolation_node_is_refused_and_never_downgraded()
    {
        await Alice.LoginAsync();

        Assert.Contains(
            "isolation node", (await Alice.AddAsync("1", Declare(isolation: Isolation.Node))).Refused(Reason.BadInput).Message);
        Alice.Account.Status.Job(User.Id("1")).Refused(Reason.NotFound);
    }

    [Fact]
    public async Task Phase_has_several_needs_at_several_providers()
    {
        await using var second = await FakeIssuer.StartAsync(new IssuerOptions { Time = Time.True });
        var osdf = new CredentialKey(Name.Parse("osdf").Value, Name.Default);
        Configure(
            others: Connect(
                new ProviderPolicy { Name = osdf.Provider, Client = new OAuthClient(second.Address, "token-manager") }));
        var both = new Declaration(
            Isolation.Shared,
            [
                new(Phase.StageIn, Ligo, NeedOf(Read)),
                new(Phase.StageIn, osdf.Provider, NeedOf("read:/sky") with { Credential = osdf })]);
        await Alice.LoginAsync();
        Assert.Equal(
            "run: tokenctl login osdf --scope read:/sky", (await Alice.AddAsync("1", both)).Refused(Reason.NoLogin).Remedy);

        await Alice.TryLoginAsync(User.Request("read:/sky") with { Key = osdf });
        await Alice.AddAsync("1", both);
        await Alice.MoveAsync("1", Phase.StageIn);
        var tokens = (await Alice.Account.Tokens.GetAsync(new TokenRequest(User.Id("1")), Alice.Caller, default)).Value.Tokens;

        Assert.Equal(
            [("ligo", Read), ("osdf", "read:/sky")], tokens.Select(token => ($"{token.Label}", $"{token.Token.Scopes}")));
        Assert.NotNull(second.Describe(tokens[1].Token.Value.Reveal()));
    }
}
