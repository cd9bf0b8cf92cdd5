using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

/// <summary>A lapse can be wrong, so the refresh token is kept and tried again.</summary>
public sealed class LapseTests : Rig
{
    [Fact]
    public async Task Logins_that_an_issuer_called_dead_for_a_minute_come_back_by_themselves()
    {
        var users = await UsersWithJobsAsync(10);
        using (Issuer.Always(Mishaps.Error("invalid_grant"), request => request.IsRefresh))
        {
            foreach (var user in users)
            {
                (await user.TokenAsync(Read)).Refused(Reason.LoginLapsed);
                Assert.NotNull(user.HoldOf("1"));
            }
        }

        Assert.Equal(10, Broker.Providers.Single().LapsedTogether);
        await KillAndRestartAsync();
        await PassAsync(Minutes(16));

        Assert.All(users, user => Assert.Equal((false, null), (user.Credential.Lapsed, user.HoldOf("1"))));
        Assert.Equal(2, (await EventsAsync(EventKind.Blocked)).Count);
    }

    [Fact]
    public async Task Owners_whose_notices_waited_are_told_once_the_next_try_fails()
    {
        foreach (var user in await UsersWithJobsAsync(5))
        {
            Issuer.Revoke(user.Owner.Name);
            await user.TokenAsync(Read);
        }

        Assert.Equal(2, (await EventsAsync(EventKind.Blocked)).Count);
        await PassAsync(Minutes(17));
        Assert.Equal(5, (await EventsAsync(EventKind.Blocked)).DistinctBy(notice => notice.Owner).Count());
        await PassAsync(Minutes(60));
        Assert.Equal(5, (await EventsAsync(EventKind.Blocked)).Count);
    }

    [Fact]
    public async Task Dead_login_is_tried_at_doubling_gaps_of_up_to_a_day()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        Issuer.Revoke("alice");
        await Alice.TokenAsync(Read);
        var lapsedAt = Time.GetUtcNow();

        var tries = await RefreshesDuringAsync(async () =>
        {
            await PassAsync(Minutes(120));
            await KillAndRestartAsync();
            await PassAsync(TimeSpan.FromDays(3.5), Minutes(10));
        });

        var gaps = tries.Select(request => request.At).Prepend(lapsedAt).Zip(tries, (before, next) => next.At - before);
        double[] expected = [15, 30, 60, 120, 240, 480, 960, 1440, 1440];
        Assert.Equal(expected.Length, tries.Count);
        Assert.All(gaps.Zip(expected), pair => Assert.InRange(pair.First.TotalMinutes, pair.Second * 0.9, pair.Second + 10));
    }

    [Fact]
    public async Task Token_that_was_imported_unchecked_is_not_sent_again_once_it_is_rejected()
    {
        await Alice.ImportAsync(Issuer.MintRefreshToken("alice", $"offline_access {Write}"), Write);
        Configure(policy => policy with { LoginScopes = ScopeSet.Empty });
        await Bob.ImportAsync(Issuer.MintRefreshToken("bob", Write), Write);
        Configure(policy => policy with { LoginScopes = ScopeSet.Parse("offline_access") });
        Issuer.Revoke("alice");
        Issuer.Revoke("bob");
        (await Alice.TokenAsync(Write)).Refused(Reason.LoginLapsed);
        (await Bob.TokenAsync(Write)).Refused(Reason.LoginLapsed);

        var before = Issuer.Requests.Count;
        await PassAsync(Minutes(20));
        Assert.False((await Bob.LogoutAsync()).Value.Revoked);

        Assert.Equal(["alice"], Issuer.Requests.Skip(before).Select(request => request.Subject));
    }

    [Fact]
    public async Task Logout_of_a_lapsed_login_revokes_the_kept_token()
    {
        await Alice.LoginAsync();
        Issuer.Next(Mishaps.Error("invalid_grant"), request => request.IsRefresh);
        await Alice.TokenAsync(Read);

        Assert.True((await Alice.LogoutAsync()).Value.Revoked);
        Assert.DoesNotContain(Issuer.RefreshTokens, Issuer.IsAlive);
    }

    [Fact]
    public async Task Lapse_during_another_refresh_never_makes_that_a_request_of_the_client()
    {
        Issuer.Rules.Rotates = false;
        Configure(policy => policy with { Rotates = false, NarrowPaths = true });
        await Alice.LoginAsync();
        Issuer.Revoke("alice");

        await Task.WhenAll(Enumerable.Range(0, 100).Select(i => Task.Run(() => Alice.TokenAsync($"{Read}/{i}"))));

        Assert.DoesNotContain(Issuer.Requests, request => request.GrantType == "client_credentials");
        Assert.Single(await EventsAsync(EventKind.Blocked));
    }

    private async Task<List<User>> UsersWithJobsAsync(int count)
    {
        var users = Enumerable.Range(0, count).Select(i => new User(this, new Owner($"user{i}", (uint)(2000 + i)))).ToList();
        foreach (var user in users)
        {
            await user.LoginAsync();
            await user.AddAsync("1");
        }

        return users;
    }
}
