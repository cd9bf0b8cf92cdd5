using TokenManager.Core.Logins;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

/// <summary>Limits, and rights that the configuration takes away.</summary>
public sealed class SettingsTests : Rig
{
    [Fact]
    public async Task Token_that_was_too_broad_is_not_served_once_the_operator_stops_allowing_that()
    {
        Issuer.Rules.IgnoresScopeOnRefresh = true;
        Configure(policy => policy with { AllowBroaderTokens = true });
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.StageIn);

        Configure(policy => policy with { AllowBroaderTokens = false });

        (await Alice.JobTokenAsync("1")).Refused(Reason.TokenRejected);
    }

    [Fact]
    public async Task Imports_and_logins_that_are_under_way_count_against_the_limit_on_credentials()
    {
        Configure(settings: Settings with { MaxCredentials = 3 });
        Issuer.Rules.AutoApprove = null;
        await Alice.Account.Logins.StartAsync(Request(0), Alice.Caller, default);
        var answer = new TaskCompletionSource();
        using var _ = Issuer.Always(Mishaps.WaitBefore(() => answer.Task), request => request.IsRefresh);

        var imports = Enumerable.Range(1, 8).Select(i => Alice.Account.Imports.ImportAsync(
            Request(i), new RefreshToken(Issuer.MintRefreshToken("alice", $"offline_access {Read}")), Alice.Caller, default))
            .ToList();
        answer.SetResult();

        Assert.Equal(2, (await Task.WhenAll(imports)).Count(result => result.Refusal is null));
        Assert.Equal(2, Issuer.Refreshes.Count);
    }

    [Fact]
    public async Task Replaced_logins_do_not_pile_up_behind_an_issuer_that_hangs()
    {
        Configure(policy => policy with { MaxConcurrency = 1 }, Settings with { MaxPendingLogins = 2 });
        await Alice.LoginAsync();
        var caught = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var answer = new TaskCompletionSource();
        Issuer.Next(Mishaps.WaitBefore(() => answer.Task), request => request.IsRefresh && caught.TrySetResult());
        var hanging = Alice.TokenAsync(Read);
        await caught.Task;

        var logins = Enumerable.Range(0, 20)
            .Select(i => Alice.Account.Logins.StartAsync(User.Request($"{Read}/{i}"), Alice.Caller, default)).ToList();
        (await logins[^1].WaitAsync(Eventually.Deadline)).Refused(Reason.LimitReached);

        Assert.InRange(Broker.Providers.Single().CallsWaiting, 0, 4);
        answer.SetResult();
        await hanging;
    }

    [Fact]
    public async Task Refused_needs_are_limited_by_their_size_too()
    {
        Issuer.Rules.NarrowPaths = true;
        Configure(policy => policy with { NarrowPaths = true });
        await Alice.LoginAsync();
        using var _ = Issuer.Always(Mishaps.Error("invalid_scope"), request => request.IsRefresh);

        for (var need = 0; need < 20; need++)
        {
            var scopes = Enumerable.Range(0, 200).Select(i => $"{Read}/{need}/{i}/{new string('x', 200)}");
            (await Alice.TokenAsync(string.Join(' ', scopes))).Refused(Reason.NeedRefused);
        }

        await SettleAsync();
        Assert.Equal(5, (await Store.LoadAsync(default)).Credentials.Single().RefusedNeeds.Count);
    }

    private static LoginRequest Request(int name) =>
        User.Request(Read) with { Key = Key with { Name = Name.Parse($"n{name}").Value } };
}
