using System.Net;
using Microsoft.Extensions.Time.Testing;
using TokenManager.TokenServer.Accounts;

namespace TokenManager.TokenServer.Tests;

public sealed class ThrottleTests
{
    private readonly FakeTimeProvider time = new();

    [Fact]
    public void Guessing_from_one_place_is_slowed_without_shutting_the_owner_out()
    {
        var throttles = new Throttles(time);
        Attempt Try(string from) => throttles.TryPassword(IPAddress.Parse(from), "alice");
        Assert.Equal(5, Enumerable.Range(0, 1000).Count(i => Try($"2001:db8::{i:x}").Wait is null));
        Assert.Equal(TimeSpan.FromMinutes(1), Try("2001:db8::1").Wait);
        for (var i = 0; i < 100; i++)
        {
            var right = Try("192.0.2.1");
            Assert.Null(right.Wait);
            right.Refund();
        }

        time.Advance(TimeSpan.FromMinutes(1));
        Assert.Equal(1, Enumerable.Range(0, 10).Count(_ => Try("2001:db8::1").Wait is null));
    }

    [Fact]
    public void Guessing_from_many_places_or_at_many_accounts_is_slowed_too()
    {
        var throttles = new Throttles(time);
        Assert.Equal(
            30, Enumerable.Range(0, 200).Count(i => throttles.TryPassword(IPAddress.Parse($"192.0.2.{i}"), "a").Wait is null));
        Assert.Equal(50, Enumerable.Range(0, 200).Count(i => throttles.TryPassword(IPAddress.Loopback, $"user{i}").Wait is null));
    }

    [Fact]
    public void A_full_table_admits_no_new_key_until_old_ones_have_rested()
    {
        var throttle = new Throttle(5, TimeSpan.FromSeconds(10), time);
        Assert.Equal(Throttle.MaxKeys, Enumerable.Range(0, Throttle.MaxKeys + 10).Count(i => throttle.Take($"{i}") is null));
        time.Advance(TimeSpan.FromSeconds(10));
        Assert.Null(throttle.Take("new"));
    }

    [Fact]
    public async Task The_server_throttles_passwords_and_codes_by_the_address_that_its_proxy_reports()
    {
        var rig = new ServerRig();
        rig.Configure("proxies = '127.0.0.1'");
        try
        {
            await rig.InitializeAsync();
            var login = await rig.Client.StartLoginAsync();
            using Browser guesser = new(rig), owner = new(rig);
            guesser.Headers.Add("X-Forwarded-For", "192.0.2.1, 192.0.2.66");
            owner.Headers.Add("X-Forwarded-For", "192.0.2.1");
            for (var i = 0; i < 5; i++)
            {
                Assert.Contains("password is wrong", await guesser.SignInAsync(login, "ALICE", $"guess {i}"));
            }

            Assert.Contains("too many wrong tries", await guesser.SignInAsync(login));
            Assert.Equal(HttpStatusCode.TooManyRequests, guesser.Last.StatusCode);
            var tries = 0;
            while (!(await guesser.OpenAsync($"/device?user_code={++tries}")).Contains("Too many tries"))
            {
                Assert.InRange(tries, 1, 100);
            }

            Assert.Contains("Allow access?", await owner.SignInAsync(login));
            Assert.Contains("A sign-in as alice from 192.0.2.66 failed", rig.Logs);
        }
        finally
        {
            await rig.DisposeAsync();
        }
    }
}
