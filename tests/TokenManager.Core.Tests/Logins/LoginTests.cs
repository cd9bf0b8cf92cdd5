using TokenManager.Core.Logins;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class LoginTests : Rig
{
    private static readonly Caller Scheduler = new(new Owner("condor", 64), Name.Default);

    [Fact]
    public async Task New_login_asks_again_for_what_existing_jobs_need_and_drops_the_rest()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1", Declare(execute: null));

        var login = await Alice.LoginAsync("storage.read:/new");

        Assert.Equal($"offline_access {Write} {Read} storage.read:/new", $"{login.Credential.Scopes}");
        Assert.Null(Alice.HoldOf("1"));
    }

    [Fact]
    public async Task Jobs_with_a_folder_each_are_covered_again_by_the_one_scope_that_covered_them()
    {
        Issuer.Rules.NarrowPaths = true;
        Configure(policy => policy with { NarrowPaths = true });
        await Alice.LoginAsync(Write);
        await Task.WhenAll(Enumerable.Range(0, 300).Select(n => Alice.AddAsync($"{n}", Declare(null, null, $"{Write}/{n}"))));

        Assert.Equal($"offline_access {Write} {Read}", $"{(await Alice.LoginAsync(Read)).Credential.Scopes}");
    }

    [Fact]
    public async Task Tokens_of_the_old_login_are_not_served_under_the_new_one()
    {
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.Execute);

        await Alice.TryLoginAsync(User.Request(Everything) with { ReplaceIdentity = true }, subject: "robot");

        Assert.Equal("robot", Issuer.Describe((await Alice.JobTokenAsync("1")).Value.Value.Reveal())!.Subject);
    }

    [Fact]
    public async Task Another_identity_replaces_a_login_that_jobs_depend_on_only_once_confirmed()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");

        var refusal = (await Alice.TryLoginAsync(User.Request(Everything), subject: "robot")).Refused(Reason.IdentityChanged);
        Assert.Equal("run: tokenctl login ligo --confirm", refusal.Remedy);
        await KillAndRestartAsync();
        Assert.Equal("alice", Alice.Credential.Identity!.Subject);

        await Alice.Account.Logins.ConfirmAsync(Key, Alice.Caller);
        await KillAndRestartAsync();
        Assert.Equal("robot", Alice.Account.Status.Credentials().Single().Identity!.Subject);
        Assert.Equal("robot", Issuer.Describe((await Alice.RunAsync("1", Phase.StageIn)).Value.Reveal())!.Subject);
    }

    [Fact]
    public async Task Denied_login_leaves_the_old_one()
    {
        await Alice.LoginAsync();
        Issuer.Rules.AutoApprove = null;
        var started = (await Alice.Account.Logins.StartAsync(User.Request(Read), Alice.Caller, default)).Value;

        (await Bob.Account.Logins.WaitAsync(started.Id, default)).Refused(Reason.NotFound);
        Issuer.Deny(started.Prompt!.UserCode!);

        (await Alice.Account.Logins.WaitAsync(started.Id, default)).Refused(Reason.LoginFailed);
        Assert.Null((await Alice.TokenAsync(Write)).Refusal);
    }

    [Fact]
    public async Task Same_request_joins_a_pending_login_another_replaces_it_and_their_number_is_bounded()
    {
        Configure(settings: Settings with { MaxPendingLogins = 1 });
        Issuer.Rules.AutoApprove = null;
        var first = (await StartAsync(User.Request(Read))).Value;

        Assert.Equal(first.Id, (await StartAsync(User.Request(Read))).Value.Id);
        (await StartAsync(User.Request(Read) with { Key = Key with { Name = Name.Parse("other").Value } }))
            .Refused(Reason.LimitReached);
        Assert.NotEqual(first.Id, (await StartAsync(User.Request(Write))).Value.Id);
        Assert.Contains(
            "newer login", (await Alice.Account.Logins.WaitAsync(first.Id, default)).Refused(Reason.LoginFailed).Message);

        Task<Result<StartedLogin>> StartAsync(LoginRequest request) =>
            Alice.Account.Logins.StartAsync(request, Alice.Caller, default);
    }

    [Fact]
    public async Task Login_that_gives_no_refresh_token_says_so()
    {
        Configure(policy => policy with { LoginScopes = ScopeSet.Empty });

        Assert.Contains("no refresh token", (await Alice.TryLoginAsync(User.Request(Read))).Refused(Reason.LoginFailed).Message);
    }

    [Fact]
    public async Task Robot_gets_each_phases_token_by_client_credentials()
    {
        Configure(policy => policy with { Flow = LoginFlow.ClientCredentials });
        await Alice.LoginAsync();
        await KillAndRestartAsync();

        Assert.Equal(Calibration, $"{(await Alice.RunAsync("1", Phase.Execute)).Scopes}");
        Assert.Empty(Issuer.Refreshes);
    }

    [Fact]
    public async Task Import_checks_with_a_read_scope_keeps_the_rotated_token_and_can_be_repeated()
    {
        var token = Issuer.MintRefreshToken("alice", Everything);

        await Task.WhenAll(Alice.ImportAsync(token), Alice.ImportAsync(token));
        await KillAndRestartAsync();
        Assert.Null((await Alice.ImportAsync(token)).Refusal);

        Assert.StartsWith("storage.read:", Issuer.Refreshes.Single().Scopes.Single());
        Assert.Null((await Alice.TokenAsync(Write)).Refusal);
        Assert.DoesNotContain(Issuer.Refreshes, refresh => refresh.SentSpentToken);
    }

    [Fact]
    public async Task Import_that_must_be_confirmed_does_not_lose_the_token_that_its_check_rotated()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("1");
        var token = Issuer.MintRefreshToken("robot", Everything);

        (await Alice.ImportAsync(token)).Refused(Reason.IdentityChanged);
        await KillAndRestartAsync();
        (await Alice.ImportAsync(token)).Refused(Reason.IdentityChanged);
        await Alice.Account.Logins.ConfirmAsync(Key, Alice.Caller);

        Assert.Equal("robot", Issuer.Describe((await Alice.TokenAsync(Read)).Value.Value.Reveal())!.Subject);
    }

    [Fact]
    public async Task Dead_token_is_not_imported_over_a_live_login()
    {
        await Alice.LoginAsync();

        (await Alice.ImportAsync("never-issued")).Refused(Reason.LoginLapsed);

        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
    }

    [Fact]
    public async Task Scheduler_imports_for_an_owner_but_never_over_an_active_login()
    {
        Assert.Null((await Alice.ImportAsync(Issuer.MintRefreshToken("alice", Everything), by: Scheduler)).Refusal);

        var second = Issuer.MintRefreshToken("mallory", Everything);
        (await Alice.ImportAsync(second, by: Scheduler)).Refused(Reason.NotAllowed);

        Assert.True(Issuer.IsAlive(second));
        Assert.Equal("alice", Alice.Credential.Identity!.Subject);
    }

    [Fact]
    public async Task Remedy_is_one_shell_command_whatever_the_scopes_hold()
    {
        var refusal = (await Alice.AddAsync("1", Declare("read:/a'b$(id);`x`", null, null))).Refused(Reason.NoLogin);

        var words = await RunningProgram.RunAsync(["/bin/sh", "-c", $"printf '%s\\n' {refusal.Remedy["run: ".Length..]}"]);

        Assert.Equal(["tokenctl", "login", "ligo", "--scope", "read:/a'b$(id);%60x%60"], words.Succeeded().Split('\n'));
    }
}
