using System.Text.RegularExpressions;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.ProcessTests;

public sealed class LoginCommandTests : IClassFixture<CliRig>
{
    private readonly CliRig rig;

    public LoginCommandTests(CliRig rig)
    {
        this.rig = rig;
        rig.Issuer.Rules.AutoApprove = null;
    }

    [Fact]
    public async Task With_no_terminal_a_login_prints_the_address_and_the_code_and_waits()
    {
        await using var login = rig.StartShell($"tokenctl login ligo --name plain --scope '{Read} {Write}' </dev/null");
        rig.Issuer.Approve(await CodeAsync(login), "ada");
        var outcome = await login.ExitAsync();

        Assert.Contains($"\n  {rig.Issuer.Address}/", outcome.Error);
        Assert.StartsWith("Logged in at ligo (plain) as ada.", outcome.Succeeded());

        var last = rig.Issuer.RefreshTokens[^1];
        Assert.Equal("Logged out of ligo (plain).", await rig.OutputAsync("tokenctl logout ligo --name plain"));
        Assert.False(rig.Issuer.IsAlive(last));
    }

    [Fact]
    public async Task A_login_that_is_denied_fails()
    {
        await using var login = rig.StartShell($"tokenctl login ligo --name denied --scope {Read}");
        rig.Issuer.Deny(await CodeAsync(login));
        var outcome = await login.ExitAsync();

        Assert.Equal((1, ""), (outcome.ExitCode, outcome.Output));
        Assert.Contains("error: the login at ligo (denied) failed", outcome.Error);
    }

    [Fact]
    public async Task A_login_that_gives_access_to_nothing_is_warned_of()
    {
        await using var login = rig.StartShell("tokenctl login ligo --name bare");
        rig.Issuer.Approve(await CodeAsync(login), "ada");

        Assert.Contains("warning: this login has no scope that gives access", (await login.ExitAsync()).Error);
    }

    [Fact]
    public async Task A_login_that_a_crash_of_the_daemon_cuts_short_is_to_be_tried_again()
    {
        await using var login = rig.StartShell($"tokenctl login ligo --name cut --scope {Read}");
        await CodeAsync(login);

        await rig.Installation.KillAndRestartAsync();

        Assert.Equal(5, (await login.ExitAsync()).ExitCode);
    }

    [Fact]
    public async Task On_a_terminal_a_job_with_no_login_gets_one_on_the_way_and_the_next_job_reuses_it()
    {
        var add = $"tokenctl job add --provider ligo --name prompted --stage-in {Read} --stage-out {Write}";
        await using var terminal = rig.StartTerminal($"{add} first && {add} second");
        rig.Issuer.Approve(await CodeAsync(terminal), "ada");

        var screen = (await terminal.ExitAsync()).Succeeded();

        Assert.EndsWith("Added job first.\r\nAdded job second.", screen);
        Assert.Superset(new HashSet<string> { Read, Write }, (await rig.CredentialAsync("prompted")).Scopes.ToHashSet());
    }

    [Fact]
    public async Task A_wrong_paste_in_a_code_login_can_be_tried_again()
    {
        await using var terminal = rig.StartTerminal($"tokenctl login ligo --name pasted --flow code --scope {Read}");
        await terminal.SaysAsync("Paste the address");
        var address = Regex.Match(terminal.Output, @"http://\S+").Value;

        await terminal.Input.WriteLineAsync(address);
        await terminal.SaysAsync("warning: ");
        await terminal.Input.WriteLineAsync(rig.Issuer.Authorize(address, "ada"));

        Assert.Contains("Logged in at ligo (pasted) as ada.", (await terminal.ExitAsync()).Succeeded());
    }

    [Fact]
    public async Task A_token_that_is_pasted_at_a_terminal_is_not_shown_and_not_cut()
    {
        var token = string.Concat(Enumerable.Repeat("hunter2", 1000));
        await using var terminal = rig.StartTerminal("stty -g; tokenctl login ligo --name long --refresh-token-file -; stty -g");
        await terminal.SaysAsync("Paste the token");

        await terminal.Input.WriteLineAsync(token);
        var lines = (await terminal.ExitAsync()).Succeeded().Split("\r\n");

        Assert.Contains(rig.Issuer.Refreshes, request => request["refresh_token"] == token);
        Assert.DoesNotContain("hunter2", string.Concat(lines));
        Assert.Equal(lines[0], lines[^1]);
    }

    [Theory]
    [InlineData("y", 0, "grace")]
    [InlineData("", 1, "ada")]
    public async Task Another_identity_replaces_a_login_with_jobs_only_after_a_yes(string answer, int exitCode, string subject)
    {
        string Import(string who) => $"tokenctl login ligo --name {subject} --scope '{Everything}' --refresh-token-file "
            + rig.Installation.WritePrivate(who, $"{rig.Issuer.MintRefreshToken(who, Everything)}\r\n");
        await rig.OutputAsync(Import("ada"));
        await rig.AddAsync(subject, Declare(subject));

        await using var terminal = rig.StartTerminal(Import("grace"));
        await terminal.SaysAsync("[y/N]");
        await terminal.Input.WriteLineAsync(answer);

        Assert.Equal((exitCode, subject), ((await terminal.ExitAsync()).ExitCode, (await rig.CredentialAsync(subject)).Subject));
    }

    [Fact]
    public async Task An_access_token_can_be_traded_for_a_login()
    {
        rig.Installation.WritePrivate("access", rig.Issuer.MintAccessToken("ada", Everything));

        await rig.OutputAsync($"tokenctl login ligo --name traded --scope {Read} --access-token-file access");

        Assert.Equal(Read, rig.ScopesOf((await rig.TokenAsync(Read, "traded")).Value));
    }

    private static async Task<string> CodeAsync(RunningProgram login)
    {
        await login.SaysAsync("Waiting for you");
        return Regex.Match(login.Error + login.Output, @"Your code: (\S+)").Groups[1].Value;
    }
}
