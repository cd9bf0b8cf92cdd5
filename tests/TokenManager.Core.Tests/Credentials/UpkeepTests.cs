using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class UpkeepTests : Rig
{
    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    [Fact]
    public async Task Credential_with_queued_jobs_is_probed_each_interval_with_a_scope_that_grants_nothing()
    {
        await Alice.LoginAsync();
        await Bob.LoginAsync();
        await Alice.AddAsync("1");

        var probes = await RefreshesDuringAsync(() => PassAsync(Minutes(61)));

        Assert.Equal(4, probes.Count);
        Assert.All(probes, probe => Assert.Equal(("alice", "offline_access"), (probe.Subject, probe["scope"])));
    }

    [Fact]
    public async Task Probe_names_a_read_scope_that_is_not_for_stage_out_where_nothing_less_was_granted()
    {
        Issuer.Rules.NeedsOfflineAccess = false;
        Configure(policy => policy with { LoginScopes = ScopeSet.Empty });
        await Alice.LoginAsync();
        await Alice.AddAsync("1", Declare(execute: null, stageOut: $"{Write} {Calibration}"));

        Assert.Equal([Read], (await RefreshesDuringAsync(() => PassAsync(Minutes(16)))).Single().Scopes);
    }

    [Fact]
    public async Task Login_that_can_only_write_is_never_probed_and_the_owner_is_told_so()
    {
        Issuer.Rules.NeedsOfflineAccess = false;
        Configure(policy => policy with { LoginScopes = ScopeSet.Empty });
        await Alice.LoginAsync(Write);

        Assert.Contains("cannot be probed", (await Alice.AddAsync("1", Declare(null, null))).Value.Warnings.Single());
        Assert.Empty(await RefreshesDuringAsync(() => PassAsync(Minutes(40))));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Login_outlives_a_hidden_idle_limit_of_thirty_days(bool jobWaits)
    {
        (Issuer.Rules.RefreshTokenLife, Issuer.Rules.TellsRefreshTokenLife) = (30 * Day, false);
        await Alice.LoginAsync();
        await (jobWaits ? Alice.AddAsync("1") : Task.CompletedTask);

        await PassAsync(35 * Day, Day / 2);

        Assert.Equal(Read, $"{(await Alice.RunAsync("1", Phase.StageIn)).Scopes}");
    }

    [Fact]
    public async Task Short_known_life_is_kept_alive_in_time_and_warns_nobody_since_it_slides()
    {
        Issuer.Rules.RefreshTokenLife = Minutes(10);
        await Alice.LoginAsync();
        await PassAsync(Minutes(60));

        Assert.Empty((await Alice.AddAsync("1")).Value.Warnings);
        await PassAsync(Minutes(30));
        Assert.Empty(await EventsAsync());
    }

    [Fact]
    public async Task Lapsed_login_shows_no_end_that_is_still_to_come()
    {
        Issuer.Rules.RefreshTokenLife = 30 * Day;
        Assert.NotNull((await Alice.LoginAsync()).Credential.ExpiresAt);
        Issuer.Revoke("alice");
        (await Alice.TokenAsync(Read)).Refused(Reason.LoginLapsed);
        Assert.Null(Alice.Credential.ExpiresAt);
    }

    [Fact]
    public async Task Known_end_gives_a_warning_at_submission_one_notice_a_hold_and_after_a_login_a_release()
    {
        var end = Time.GetUtcNow() + Minutes(100);
        using var fixedEnd = Issuer.Always(
            Mishaps.Edit(reply => reply["refresh_expires_in"] = (int)(end - Time.GetUtcNow()).TotalSeconds));
        await Alice.LoginAsync();

        Assert.Contains("ends in 100m", (await Alice.AddAsync("1")).Value.Warnings.Single());
        await PassAsync(Minutes(50));
        await KillAndRestartAsync();
        await PassAsync(Minutes(49));
        Assert.StartsWith(
            "run: tokenctl login ligo", (await EventsAsync()).Single(e => e.Kind == EventKind.Expiring).Cause!.Remedy);

        Issuer.Revoke("alice");
        await PassAsync(Minutes(2));
        Assert.Equal(Reason.LoginLapsed, Alice.HoldOf("1")?.Reason);

        fixedEnd.Dispose();
        await Alice.LoginAsync();
        Assert.Null(Alice.HoldOf("1"));
    }

    [Fact]
    public async Task End_that_stays_fixed_is_not_approached_with_ever_more_refreshes()
    {
        var end = Time.GetUtcNow() + Minutes(240);
        using var fixedEnd = Issuer.Always(
            Mishaps.Edit(reply => reply["refresh_expires_in"] = (int)(end - Time.GetUtcNow()).TotalSeconds));
        await Alice.LoginAsync();

        // The first shows that the end is fixed. The others are just before the end and just after it.
        Assert.Single(await RefreshesDuringAsync(() => PassAsync(Minutes(238))));
        Assert.Equal(2, (await RefreshesDuringAsync(() => PassAsync(Minutes(10), TimeSpan.FromSeconds(10)))).Count);
    }

    [Fact]
    public async Task Login_is_kept_alive_where_only_a_refresh_late_in_its_life_extends_it()
    {
        var end = Time.GetUtcNow() + Minutes(20);
        using var lateExtension = Issuer.Always(Mishaps.Edit(reply =>
        {
            var now = Time.GetUtcNow();
            end = now < end && end - now < Minutes(6) ? now + Minutes(20) : end;
            reply["refresh_expires_in"] = (int)(end - now).TotalSeconds;
        }));
        await Alice.LoginAsync();

        await PassAsync(Minutes(45), TimeSpan.FromSeconds(20));

        Assert.True(Alice.Credential.ExpiresAt > Time.GetUtcNow());
    }

    [Fact]
    public async Task Login_that_goes_unused_is_revoked_and_retired_and_one_in_use_is_not()
    {
        Configure(policy => policy with { RetireAfter = 10 * Day });
        await Alice.LoginAsync();
        await Bob.LoginAsync();
        await Bob.AddAsync("1");

        await PassAsync(9 * Day, Day);
        Assert.False(Alice.Credential.Lapsed);
        await PassAsync(2 * Day, Day);

        Assert.Empty(Alice.Account.Status.Credentials());
        Assert.Single(Issuer.RefreshTokens, Issuer.IsAlive);
        Assert.Equal(Alice.Owner, (await EventsAsync(EventKind.Removed)).Single().Owner);
        Assert.False(Bob.Credential.Lapsed);
    }

    [Fact]
    public async Task Logout_revokes_the_newest_token_even_during_a_refresh()
    {
        await Alice.LoginAsync();
        var slow = new TaskCompletionSource();
        Issuer.Next(Mishaps.WaitAfter(() => slow.Task));
        var asking = Alice.TokenAsync(Read);
        await Eventually.TrueAsync(() => Issuer.RefreshTokens.Count == 2);

        var logout = Alice.LogoutAsync();
        await Eventually.TrueAsync(() => Broker.Providers.Single().CallsWaiting == 1);
        slow.SetResult();

        Assert.True((await logout).Value.Revoked);
        await asking;
        Assert.Equal(Issuer.RefreshTokens[^1], Issuer.Requests.Single(request => request.Endpoint == "revoke")["token"]);
        (await Alice.TokenAsync(Read)).Refused(Reason.NoLogin);
    }

    [Fact]
    public async Task Logout_in_an_outage_keeps_the_login_unless_forced()
    {
        await Alice.LoginAsync();
        using var outage = Issuer.Always(Mishaps.Reply(503), request => request.Endpoint == "revoke");

        Assert.Contains("--force", (await Alice.LogoutAsync()).Refused(Reason.IssuerOutage).Remedy);
        Assert.False(Alice.Credential.Lapsed);

        Assert.Contains("was not revoked", (await Alice.LogoutAsync(force: true)).Value.Warnings.Single());
        await KillAndRestartAsync();
        Assert.Empty(Alice.Account.Status.Credentials());
    }
}
