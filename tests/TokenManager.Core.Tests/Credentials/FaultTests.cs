using TokenManager.Core.Issuers;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

/// <summary>Rule 7: a failure belongs to what it follows.</summary>
public sealed class FaultTests : Rig
{
    private ProviderStatus Status => Broker.Providers.Single();

    [Theory]
    [InlineData("access_denied", 400)]
    [InlineData("unauthorized", 401)]
    public async Task Suspended_users_are_held_with_the_issuers_words_and_nobody_else_notices(string error, int status)
    {
        var carol = new User(this, new Owner("carol", 1003));
        string[] suspended = [await LogInAsync(Alice), await LogInAsync(carol)];
        await LogInAsync(Bob);
        await Alice.AddAsync("1");
        using var _ = Issuer.Always(
            Mishaps.Error(error, status, "User alice is not active."), request => suspended.Contains(request["refresh_token"]));

        for (var i = 0; i < 10; i++)
        {
            Assert.Contains("is not active", (await Alice.TokenAsync(Read)).Refused(Reason.LoginLapsed).Message);
            (await carol.TokenAsync(Read)).Refused(Reason.LoginLapsed);
            Assert.Null(Status.Problem);
            await PassAsync(Minutes(1));
        }

        Assert.Equal(Reason.LoginLapsed, Alice.HoldOf("1")?.Reason);
        Assert.Null((await Bob.TokenAsync(Read)).Refusal);
    }

    [Theory]
    [InlineData(400, true, Reason.NeedRefused)]
    [InlineData(403, true, Reason.NeedRefused)]
    [InlineData(403, false, Reason.IssuerOutage)]
    [InlineData(500, true, Reason.IssuerOutage)]
    public async Task Need_that_fails_keeps_no_token_from_the_owners_other_jobs(int status, bool hasError, Reason reason)
    {
        await Alice.LoginAsync();
        Issuer.Rules.TokenLife = Minutes(2);
        using var _ = Issuer.Always(
            hasError ? Mishaps.Error("access_denied", status) : Mishaps.Reply(status),
            request => request.IsRefresh && request.Scopes.Contains(Write));
        await Alice.RunAsync("good", Phase.StageIn, Declare(stageOut: null));
        foreach (var id in Enumerable.Range(0, 3).Select(i => $"bad{i}"))
        {
            await Alice.AddAsync(id, Declare(isolation: Isolation.Job));
        }

        await Alice.Account.Jobs.SetPhaseAsync([User.Id("bad0"), User.Id("bad1"), User.Id("bad2")], Phase.StageOut, Alice.Caller);
        Assert.DoesNotContain("is at fault", (await Alice.JobTokenAsync("bad0")).Refused(reason).Message);

        for (var i = 0; i < 6; i++)
        {
            await PassAsync(Minutes(0.5), Minutes(0.5));
            Assert.Null((await Alice.JobTokenAsync("good")).Refusal);
        }

        Assert.Equal((false, null), (Alice.Credential.Lapsed, Status.Problem));
    }

    [Fact]
    public async Task Login_that_keeps_getting_a_bare_400_is_said_to_be_dead()
    {
        var token = await LogInAsync(Alice);
        await Alice.AddAsync("1");
        using var _ = Issuer.Always(Mishaps.Reply(400), request => request["refresh_token"] == token);

        var first = (await Alice.TokenAsync(Read)).Refusal!;
        Assert.EndsWith("the login may be dead; run: tokenctl login ligo", first.Remedy);
        Assert.Null(Alice.HoldOf("1"));
        await PassAsync(Minutes(3));

        Assert.Contains("may be dead", Alice.HoldOf("1")!.Message);
        Assert.Equal(("run: tokenctl login ligo", null), (Alice.HoldOf("1")!.Remedy, Status.Problem));
    }

    [Fact]
    public async Task Bare_403_for_everyone_is_the_providers_fault_and_lapses_nothing()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        using var _ = Issuer.Always(Mishaps.Reply(403), request => request.Endpoint != "discovery");

        await PassAsync(Minutes(30));

        Assert.NotNull(Status.Problem);
        Assert.Equal((false, null), (Alice.Credential.Lapsed, Alice.HoldOf("1")));
    }

    [Fact]
    public async Task Words_in_an_answer_to_one_owner_are_not_the_providers_problem()
    {
        await Alice.LoginAsync();
        Issuer.Next(Mishaps.Error("slow_down", 429, "alice asks too often"), request => request.IsRefresh);

        Assert.Contains("alice asks", (await Alice.TokenAsync(Read)).Refusal!.Message);
        Assert.DoesNotContain("alice", Status.Problem!.Message);
    }

    [Fact]
    public async Task Issuer_that_refuses_empty_tokens_is_probed_with_a_read_scope_from_then_on()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        using var _ = Issuer.Always(
            Mishaps.Error("access_denied", 400, "No WLCG scopes found."),
            request => request.IsRefresh && request.Scopes.Count > 0 && !request.Scopes.Any(s => s.StartsWith("storage.")));

        await PassAsync(Minutes(16));
        var later = await RefreshesDuringAsync(() => PassAsync(Minutes(45)));

        Assert.Equal([Calibration], later.Select(request => request["scope"]).Distinct());
        await Alice.MoveAsync("1", Phase.StageIn);
        Assert.Null((await Alice.JobTokenAsync("1")).Refusal);
    }

    [Fact]
    public async Task Probes_that_are_all_refused_stand_in_no_jobs_way()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1", Declare(stageIn: null, execute: null));
        using var _ = Issuer.Always(
            Mishaps.Error("access_denied"), request => request is { IsRefresh: true, Scopes: [not Write] });

        var probes = await RefreshesDuringAsync(() => PassAsync(Minutes(20)));

        Assert.InRange(probes.Count, 1, 4);
        Assert.Contains("cannot be probed", Alice.Credential.ProbeWarning);
        await Alice.MoveAsync("1", Phase.StageOut);
        Assert.Null((await Alice.JobTokenAsync("1")).Refusal);
    }

    [Fact]
    public async Task Request_that_works_ends_a_lapse_that_was_only_suspected()
    {
        await Alice.LoginAsync();
        using var _ = Issuer.Always(
            Mishaps.Error("access_denied"), request => request is { IsRefresh: true, Scopes: [not Write] });
        (await Alice.TokenAsync(Read)).Refused(Reason.LoginLapsed);
        await PassAsync(Minutes(1));

        Assert.Null((await Alice.TokenAsync(Write)).Refusal);
        Assert.False(Alice.Credential.Lapsed);
    }

    [Theory]
    [InlineData("time")]
    [InlineData("restart")]
    [InlineData("reload")]
    public async Task Refusal_of_a_stage_out_need_does_not_hold_its_jobs_for_ever(string after)
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        await Alice.AddAsync("2");
        Issuer.Next(Mishaps.Error("invalid_scope"), request => request.Scopes.Contains(Write));
        await Alice.MoveAsync("1", Phase.StageOut);
        await SettleAsync();
        await Alice.Account.Jobs.EndAsync([User.Id("1")], Alice.Caller);
        Assert.Equal(Reason.NeedRefused, Alice.HoldOf("2")?.Reason);

        var refreshes = await RefreshesDuringAsync(async () =>
        {
            await (after == "restart" ? KillAndRestartAsync() : Task.CompletedTask);
            await (after == "reload" ? Task.Run(() => Configure()) : PassAsync(Minutes(16)));
        });

        Assert.Null(Alice.HoldOf("2"));
        Assert.DoesNotContain(refreshes, request => request.Scopes.Contains(Write));
    }

    private async Task<string> LogInAsync(User user)
    {
        Issuer.Rules.Rotates = false;
        await user.LoginAsync();
        return Issuer.RefreshTokens[^1];
    }
}
