using TokenManager.Core.Delivery;
using TokenManager.Core.Jobs;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class RenewalTests : Rig
{
    [Theory]
    [InlineData(5)]
    [InlineData(1200)]
    [InlineData(4 * 86400)]
    public async Task Running_jobs_token_is_renewed_at_about_half_its_life_watched_or_not(int seconds)
    {
        var life = Issuer.Rules.TokenLife = TimeSpan.FromSeconds(seconds);
        Configure(
            policy => policy with { ProbeInterval = life * 10, KeepAliveInterval = life * 10 },
            Settings with { AbandonRunningAfter = life * 10 });
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.Execute);

        var renewals = await RefreshesDuringAsync(async () =>
        {
            for (var step = 0; step < 80; step++)
            {
                await PassAsync(life / 20, life / 20);
                Assert.True(Alice.Job("1").TokenExpiresAt - Time.GetUtcNow() > life / 5);
            }
        });

        Assert.InRange(renewals.Count, 6, 11);
    }

    [Fact]
    public async Task Tokens_that_all_end_with_the_issuers_session_cause_no_storm_as_that_nears()
    {
        var end = Time.GetUtcNow() + Minutes(10);
        Issuer.Rules.EditClaims = claims => claims["exp"] = end.ToUnixTimeSeconds();
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.Execute);

        var renewals = await RefreshesDuringAsync(() => PassAsync(Minutes(12), TimeSpan.FromSeconds(0.2)));

        Assert.InRange(renewals.Count, 8, 30);
        Assert.False(Alice.Credential.Lapsed);
    }

    [Fact]
    public async Task Token_that_no_job_uses_is_not_renewed()
    {
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.Execute);
        await Alice.TokenAsync(Read);
        await Alice.Account.Jobs.EndAsync([User.Id("1")], Alice.Caller);

        Assert.Empty(await RefreshesDuringAsync(() => PassAsync(Minutes(60))));
        Assert.Empty((await Store.LoadAsync(default)).Tokens);
    }

    [Fact]
    public async Task Fifty_callers_for_three_scopes_cause_three_calls_and_no_spent_token_is_sent()
    {
        await Alice.LoginAsync();
        string[] scopes = [Read, Calibration, Write];

        var tokens = await Task.WhenAll(Enumerable.Range(0, 50).Select(n => Task.Run(() => Alice.TokenAsync(scopes[n % 3]))));

        Assert.All(
            tokens.Index(),
            token => Assert.Equal([scopes[token.Index % 3]], Issuer.Describe(token.Item.Value.Value.Reveal())!.Scopes));
        Assert.Equal(3, Issuer.Refreshes.Count);
        Assert.DoesNotContain(Issuer.Refreshes, refresh => refresh.SentSpentToken);
    }

    [Fact]
    public async Task Nobody_who_holds_a_cached_token_waits_for_a_slow_renewal()
    {
        await Alice.LoginAsync();
        var first = await Alice.RunAsync("1", Phase.Execute);
        var slow = new TaskCompletionSource();
        Issuer.Next(Mishaps.WaitBefore(() => slow.Task));
        Time.True.Advance(Minutes(12));
        Broker.RenewTokens();
        await Eventually.TrueAsync(() => Issuer.Refreshes.Count == 2);
        Time.True.Advance(TimeSpan.FromSeconds(20));

        Assert.Equal(first.Id, (await Alice.JobTokenAsync("1")).Value.Id);

        slow.SetResult();
        await SettleAsync();
        Assert.NotEqual(first.Id, (await Alice.JobTokenAsync("1")).Value.Id);
    }

    [Fact]
    public async Task Watcher_is_pushed_each_renewal_and_phase_and_is_told_of_the_end()
    {
        await Alice.LoginAsync();
        var first = await Alice.RunAsync("1", Phase.StageIn);
        await using var watch = Alice.Account.Tokens.WatchAsync(User.Id("1"), false, Alice.Caller, default).GetAsyncEnumerator();
        Assert.Equal(first.Id, (await NextAsync()).Tokens.Single().Token.Id);

        await PassAsync(Minutes(12));
        Assert.NotEqual(first.Id, (await NextAsync()).Tokens.Single().Token.Id);

        await Alice.MoveAsync("1", Phase.StageOut);
        await SettleAsync();
        Assert.Equal(Write, $"{(await NextAsync()).Tokens.Single().Token.Scopes}");

        await Alice.Account.Jobs.EndAsync([User.Id("1")], Alice.Caller);
        Assert.True(await NextAsync() is { Ended: true, Tokens.Count: 0 });
        Assert.False(await watch.MoveNextAsync());

        async Task<JobUpdate> NextAsync() =>
            await watch.MoveNextAsync().AsTask().WaitAsync(Eventually.Deadline)
                ? watch.Current.Value
                : throw new EndOfStreamException();
    }

    [Fact]
    public async Task Minimum_life_is_met_by_an_early_renewal_or_reported()
    {
        await Alice.LoginAsync();
        var first = (await Alice.TokenAsync(Read)).Value;
        Time.True.Advance(Minutes(8));

        Assert.Equal(first.Id, (await Alice.TokenAsync(Read, minLife: Minutes(10))).Value.Id);
        Assert.NotEqual(first.Id, (await Alice.TokenAsync(Read, minLife: Minutes(15))).Value.Id);
        Assert.Contains("last 20m", (await Alice.TokenAsync(Read, minLife: Minutes(45))).Refused(Reason.LifeTooShort).Message);
        Assert.Equal(2, Issuer.Refreshes.Count);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(15)]
    [InlineData(600)]
    public async Task Restart_spreads_renewals_and_probes_however_long_it_took(int minutesDown)
    {
        Issuer.Rules.Rotates = false;
        Configure(policy => policy with { Rotates = false });
        await Alice.LoginAsync();
        var ids = Enumerable.Range(0, 200).Select(n => User.Id($"{n}")).ToList();
        await Alice.Account.Jobs.AddAsync(new Submission(ids, Declare(isolation: Isolation.Job)));
        await Alice.Account.Jobs.SetPhaseAsync(ids, Phase.Execute, Alice.Caller);
        await SettleAsync();

        await KillAndRestartAsync(Minutes(minutesDown));
        var atOnce = await RefreshesDuringAsync(() => PassAsync(TimeSpan.FromSeconds(1)));
        await PassAsync(Minutes(4), TimeSpan.FromSeconds(30));

        Assert.InRange(atOnce.Count, 0, minutesDown == 0 ? 0 : 60);
        Assert.All(ids, id => Assert.True(Alice.Job($"{id}").TokenExpiresAt > Time.GetUtcNow()));
    }

    [Fact]
    public async Task Restart_during_an_outage_interrupts_no_job()
    {
        await Alice.LoginAsync();
        var token = await Alice.RunAsync("1", Phase.Execute);
        await SettleAsync();
        using var outage = Issuer.Always(Mishaps.Reply(503));

        await KillAndRestartAsync(Minutes(12));
        await PassAsync(Minutes(5));

        Assert.Equal(token.Value.Reveal(), (await Alice.JobTokenAsync("1")).Value.Value.Reveal());
    }

    [Theory]
    [InlineData(-86400 * 400)]
    [InlineData(-3600)]
    [InlineData(3600)]
    [InlineData(86400 * 400)]
    public async Task Clock_that_is_set_costs_no_job_no_login_and_serves_no_expired_token(int seconds)
    {
        await Alice.LoginAsync();
        await Bob.LoginAsync();
        await Alice.RunAsync("1", Phase.Execute);
        await Alice.AddAsync("2");

        Time.Error = TimeSpan.FromSeconds(seconds);
        for (var minute = 0; minute < 50; minute++)
        {
            await PassAsync(Minutes(1));
            Assert.True(
                Issuer.Describe((await Alice.JobTokenAsync("1")).Value.Value.Reveal())!.ExpiresAt > Time.True.GetUtcNow());
        }

        Assert.Null(Alice.HoldOf("2"));
        Assert.False(Bob.Credential.Lapsed);
        Assert.InRange(Issuer.Refreshes.Count, 4, 12);
    }
}
