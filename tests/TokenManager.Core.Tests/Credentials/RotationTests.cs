using TokenManager.Core.Issuers;
using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class RotationTests : Rig
{
    private ProviderStatus Status => Broker.Providers.Single();

    [Fact]
    public async Task No_prunes_pile_up_behind_a_store_that_is_away()
    {
        Store.IsFull = true;
        Broker.Audit(AuditAction.Reload, null, "waits");
        Assert.NotNull(await Broker.SavedAsync());
        Broker.Prune();

        var committed = new List<Change>();
        Store.BeforeCommit = changes => Task.Run(() => committed.AddRange(changes));
        Store.IsFull = false;
        await Eventually.TrueAsync(() => Broker.StoreProblem is null);
        await Broker.SavedAsync();
        Assert.Empty(committed.OfType<Change.Prune>());
    }

    [Fact]
    public async Task Access_token_is_withheld_until_the_rotated_token_is_durable()
    {
        await Alice.LoginAsync();
        var (reached, disk) = (new TaskCompletionSource(), new TaskCompletionSource());
        var old = Issuer.RefreshTokens.Single();
        Store.BeforeCommit = changes =>
            changes.OfType<Change.SaveCredential>().Any(c => c.Credential.RefreshToken!.Reveal() != old) && reached.TrySetResult()
            ? disk.Task
            : Task.CompletedTask;

        var (first, second) = (Alice.TokenAsync(Read), Alice.TokenAsync(Write));
        await reached.Task;
        var third = Alice.TokenAsync(Read);
        Assert.False(first.IsCompleted || second.IsCompleted || third.IsCompleted);
        Assert.Single(Issuer.Refreshes);

        disk.SetResult();
        Assert.All(await Task.WhenAll(first, second, third), token => Assert.Null(token.Refusal));
    }

    [Theory]
    [InlineData("access_token", null)]
    [InlineData("access_token", "two\nlines")]
    [InlineData("token_type", "DPoP")]
    public async Task Rotated_token_survives_a_crash_although_the_rest_of_its_reply_is_rejected(string field, string? value)
    {
        await Alice.LoginAsync();
        Issuer.Next(Mishaps.Edit(reply => reply[field] = value));
        Assert.NotNull((await Alice.TokenAsync(Read)).Refusal);

        await KillAndRestartAsync();

        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
        Assert.DoesNotContain(Issuer.Refreshes, refresh => refresh.SentSpentToken);
    }

    [Fact]
    public async Task Reply_with_no_refresh_token_keeps_the_old_one()
    {
        Issuer.Rules.Rotates = false;
        await Alice.LoginAsync();
        await Alice.TokenAsync(Read);

        await KillAndRestartAsync();

        Assert.Null((await Alice.TokenAsync(Write)).Refusal);
    }

    [Fact]
    public async Task Caller_that_hangs_up_does_not_cancel_the_refresh()
    {
        await Alice.LoginAsync();
        var slow = new TaskCompletionSource();
        Issuer.Next(Mishaps.WaitAfter(() => slow.Task));
        using var hangUp = new CancellationTokenSource();
        var asking = Alice.TokenAsync(Read, cancel: hangUp.Token);
        await Eventually.TrueAsync(() => Issuer.RefreshTokens.Count == 2);

        await hangUp.CancelAsync();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => asking);
        slow.SetResult();

        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
        Assert.Single(Issuer.Refreshes);
    }

    [Fact]
    public async Task Lost_answer_is_recovered_within_the_issuers_grace_period()
    {
        Issuer.Rules.Grace = Minutes(5);
        await Alice.LoginAsync();
        Issuer.Next(Mishaps.DropAfter);

        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
        Assert.Equal((1, 0), (Status.RotationsRecovered, Status.RotationsLost));
    }

    [Fact]
    public async Task Lost_answer_with_no_grace_period_holds_the_jobs_with_the_login_command()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        Issuer.Next(Mishaps.DropAfter);

        Assert.Contains("never arrived", (await Alice.TokenAsync(Read)).Refused(Reason.LoginLapsed).Message);
        Assert.Equal("run: tokenctl login ligo", Alice.HoldOf("1")!.Remedy);
        Assert.Equal((0, 1), (Status.RotationsRecovered, Status.RotationsLost));
    }

    [Fact]
    public async Task Daemon_that_died_during_a_refresh_recovers_at_once_with_nobody_asking()
    {
        Issuer.Rules.Grace = TimeSpan.FromSeconds(30);
        await Alice.LoginAsync();
        Issuer.Next(Mishaps.Edit(_ => Store.IsFull = true));
        await Alice.TokenAsync(Read);

        await KillAndRestartAsync(TimeSpan.FromSeconds(5));
        await SweepAsync();
        await PassAsync(Minutes(5));

        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
        Assert.Equal(1, Status.RotationsRecovered);
    }

    [Fact]
    public async Task Token_of_unknown_fate_is_sent_three_times_and_then_only_to_an_issuer_that_answers()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        var token = Issuer.RefreshTokens.Single();
        using (Issuer.Always(Mishaps.DropBefore))
        {
            (await Alice.TokenAsync(Read)).Refused(Reason.IssuerOutage);
            await PassAsync(Minutes(30));
            await KillAndRestartAsync();
            await PassAsync(Minutes(30));
            Assert.Equal(3, Issuer.Refreshes.Count(refresh => refresh["refresh_token"] == token));
        }

        await PassAsync(Minutes(1));
        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
    }

    [Fact]
    public async Task Full_disk_starts_no_refresh_and_takes_no_change_but_valid_tokens_are_served()
    {
        await Alice.LoginAsync();
        var token = await Alice.RunAsync("1", Phase.Execute);
        await SettleAsync();
        Store.IsFull = true;

        Assert.Empty(await RefreshesDuringAsync(async () =>
        {
            (await Alice.TokenAsync(Read)).Refused(Reason.DaemonUnavailable);
            (await Alice.AddAsync("2")).Refused(Reason.DaemonUnavailable);
            (await Alice.ImportAsync(Issuer.MintRefreshToken("alice", Everything))).Refused(Reason.DaemonUnavailable);
            await PassAsync(Minutes(15));
        }));
        Assert.Equal(token.Id, (await Alice.JobTokenAsync("1")).Value.Id);

        Store.IsFull = false;
        await Eventually.TrueAsync(() => Broker.StoreProblem is null);
        await PassAsync(Minutes(1));
        Assert.NotEqual(token.Id, (await Alice.JobTokenAsync("1")).Value.Id);
    }

    [Fact]
    public async Task Token_that_rotates_as_the_disk_fills_is_kept_until_it_can_be_saved()
    {
        await Alice.LoginAsync();
        Issuer.Next(Mishaps.Edit(_ => Store.IsFull = true));
        (await Alice.TokenAsync(Read)).Refused(Reason.DaemonUnavailable);

        Store.IsFull = false;
        await Eventually.TrueAsync(() => Broker.StoreProblem is null);
        await KillAndRestartAsync();

        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
        Assert.DoesNotContain(Issuer.Refreshes, refresh => refresh.SentSpentToken);
    }

    [Fact]
    public async Task Refresh_token_goes_to_no_issuer_but_its_own()
    {
        await using var other = await FakeIssuer.StartAsync();
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        var own = Policy.Client;

        Configure(policy => policy with { Client = own with { Issuer = other.Address } });
        (await Alice.TokenAsync(Read)).Refused(Reason.LoginLapsed);
        await PassAsync(Minutes(30));
        Assert.NotNull(Alice.HoldOf("1"));
        Assert.Empty(other.Requests);

        Configure(policy => policy with { Client = own });
        Assert.Null(Alice.HoldOf("1"));
        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
    }
}
