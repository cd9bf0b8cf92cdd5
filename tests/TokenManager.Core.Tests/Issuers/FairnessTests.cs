using TokenManager.Core.Jobs;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class FairnessTests : Rig
{
    [Fact]
    public async Task Retry_after_rests_the_issuer_for_everyone_and_lapses_nothing()
    {
        await Alice.LoginAsync();
        await Bob.LoginAsync();
        Issuer.Next(Mishaps.Reply(429, "", "Retry-After: 30"));
        (await Alice.TokenAsync(Read)).Refused(Reason.IssuerOutage);

        Assert.Empty(await RefreshesDuringAsync(async () =>
        {
            await PassAsync(TimeSpan.FromSeconds(29));
            (await Bob.TokenAsync(Read)).Refused(Reason.IssuerOutage);
        }));

        await PassAsync(TimeSpan.FromSeconds(2));
        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
        Assert.Null((await Bob.TokenAsync(Read)).Refusal);
    }

    [Fact]
    public async Task Callers_in_an_outage_do_not_multiply_the_calls_and_one_owners_failures_rest_nobody_else()
    {
        await Alice.LoginAsync();
        await Bob.LoginAsync();
        var hers = Issuer.RefreshTokens[0];
        using var outage = Issuer.Always(Mishaps.Reply(503), request => request["refresh_token"] == hers);

        for (var second = 0; second < 300; second++)
        {
            Time.True.Advance(TimeSpan.FromSeconds(1));
            (await Alice.TokenAsync(second % 2 == 0 ? Read : Write)).Refused(Reason.IssuerOutage);
        }

        Assert.InRange(Issuer.Refreshes.Count, 10, 22);
        Assert.Null((await Bob.TokenAsync(Read)).Refusal);
    }

    [Fact]
    public async Task Owner_with_a_thousand_hung_calls_stays_under_the_cap_and_delays_nobody_else()
    {
        Issuer.Rules.Rotates = false;
        Configure(policy => policy with { Rotates = false, MaxConcurrency = 8 });
        await Alice.LoginAsync();
        await Bob.LoginAsync();
        var hers = Issuer.RefreshTokens[0];
        using var hung = Issuer.Always(Mishaps.Hang, request => request["refresh_token"] == hers);
        var ids = Enumerable.Range(0, 1000).Select(n => User.Id($"{n}")).ToList();
        await Alice.Account.Jobs.AddAsync(new Submission(ids, Declare(isolation: Isolation.Job)));
        await Alice.Account.Jobs.SetPhaseAsync(ids, Phase.Execute, Alice.Caller);
        await Eventually.TrueAsync(() => Broker.Providers.Single().CallsWaiting == 993 && Issuer.Refreshes.Count == 7);

        Assert.Null((await Bob.TokenAsync(Read)).Refusal);

        // The calls time out, and those that waited behind them give up without troubling the issuer.
        Time.True.Advance(TimeSpan.FromSeconds(61));
        await SettleAsync();
        Assert.Equal(8, Issuer.Refreshes.Count);
    }

    [Fact]
    public async Task Hung_issuer_stalls_no_other_issuers_work()
    {
        await using var second = await FakeIssuer.StartAsync(new IssuerOptions { Time = Time.True });
        var osdf = new CredentialKey(Name.Parse("osdf").Value, Name.Default);
        Configure(policy =>
            policy with { MaxConcurrency = 1 },
            others: Connect(new ProviderPolicy { Name = osdf.Provider, Client = new(second.Address, "token-manager") }));
        await Alice.LoginAsync();
        await Alice.TryLoginAsync(User.Request(Read) with { Key = osdf });
        using var hung = Issuer.Always(Mishaps.Hang);
        var stuck = Alice.TokenAsync(Read);
        await Eventually.TrueAsync(() => Issuer.Refreshes.Count == 1);

        Assert.Null(
            (
                await Alice.Account.Tokens.GetAsync(
                    NeedOf(Read) with { Credential = osdf }, default, Alice.Caller, default)).Refusal);
        Assert.False(stuck.IsCompleted);
    }

    [Fact]
    public async Task Waiting_caller_goes_before_the_renewals_of_the_same_login()
    {
        await Alice.LoginAsync();
        foreach (var id in Enumerable.Range(0, 6))
        {
            await Alice.RunAsync($"{id}", Phase.Execute, Declare(isolation: Isolation.Job));
        }

        var slow = new TaskCompletionSource();
        var order = await RefreshesDuringAsync(async () =>
        {
            Issuer.Next(Mishaps.WaitBefore(() => slow.Task));
            Time.True.Advance(Minutes(12));
            Broker.RenewTokens();
            await Eventually.TrueAsync(() => Broker.Providers.Single().CallsWaiting == 5);
            var caller = Alice.TokenAsync(Write);
            await Eventually.TrueAsync(() => Broker.Providers.Single().CallsWaiting == 6);
            slow.SetResult();
            await caller;
        });

        Assert.Equal(7, order.Count);
        Assert.Equal([Write], order[1].Scopes);
    }
}
