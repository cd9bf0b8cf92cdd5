using TokenManager.V1;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.PostgresTests;

public sealed class SharingTests(Cluster cluster) : Site(cluster)
{
    [Fact]
    public async Task One_login_serves_every_host_and_no_refresh_token_is_sent_twice()
    {
        await StartAndLogInAsync();
        await Task.WhenAll(Hosts.SelectMany(host => Enumerable.Range(0, 30).Select(_ => host.RefreshAsync())));

        Assert.Equal(90, Issuer.Refreshes.Count);
        Assert.DoesNotContain(Issuer.Refreshes, request => request.SentSpentToken);

        // The database alone opens nothing.
        var token = await B.RunAsync("1", Phase.Execute);
        var dump = await Cluster.RunAsync("pg_dump", Database);
        Assert.Contains(Read, dump);
        foreach (var secret in Issuer.RefreshTokens.Append(token.Value))
        {
            Assert.DoesNotContain(secret, dump);
            Assert.DoesNotContain(Convert.ToHexStringLower(System.Text.Encoding.ASCII.GetBytes(secret)), dump);
        }

        File.WriteAllText(C.Installation.MasterKeyFile, Convert.ToBase64String(new byte[32]));
        Assert.Contains("wrong master key", (await C.Installation.DaemonVerbAsync("check")).Error);
    }

    [Fact]
    public async Task Lapse_login_and_logout_on_one_host_hold_and_release_each_others_own_jobs()
    {
        await StartAndLogInAsync();
        await B.AddAsync("1");
        await C.AddAsync("1", new() { Execute = { NeedOf(Read) } });
        await RefusedAsync(Reason.NotFound, () => A.JobAsync("1"));
        Task HeldAsync(Reason? reason) => Task.WhenAll(
            Hosts[1..].Select(host => Eventually.TrueAsync(async () => (await host.JobAsync("1")).Hold?.Cause.Reason == reason)));

        Issuer.Revoke("alice");
        await RefusedAsync(Reason.LoginLapsed, () => A.TokenAsync(Read));
        await HeldAsync(Reason.LoginLapsed);
        Assert.Single(Issuer.Refreshes);

        // This login names less than the jobs on another host need.
        await A.LoginAsync(Read);
        await HeldAsync(null);

        Issuer.Rules.AutoApprove = "mallory";
        await RefusedAsync(Reason.IdentityChanged, () => A.LoginAsync());
        await B.RefreshAsync();
        await A.Client.Credentials.LogoutAsync(new() { Provider = "ligo" });
        await HeldAsync(Reason.NoLogin);
        Assert.Equal(Issuer.RefreshTokens[^1], Issuer.Requests.Last(request => request.Endpoint == "revoke")["token"]);
    }

    [Fact]
    public async Task Need_that_the_issuer_refuses_holds_only_that_hosts_jobs_and_outlasts_a_restart()
    {
        await StartAndLogInAsync();
        await A.AddAsync("1");
        await B.AddAsync("1");
        Issuer.Next(Mishaps.Error("invalid_scope"));
        await RefusedAsync(Reason.NeedRefused, () => A.TokenAsync(Write));

        await B.RefreshAsync();
        await A.Installation.KillAndRestartAsync();
        Assert.Equal(Reason.NeedRefused, (await A.JobAsync("1")).Hold.Cause.Reason);
        Assert.Null((await B.JobAsync("1")).Hold);
    }
}
