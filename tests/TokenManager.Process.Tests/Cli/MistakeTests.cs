namespace TokenManager.ProcessTests;

public sealed class MistakeTests(LoggedInRig rig) : IClassFixture<LoggedInRig>
{
    [Theory]
    [InlineData("tokenctl login ligo --scope storage.read:frames", 2, "its path must start with /")]
    [InlineData("tokenctl login virgo --scope a", 2, "use one of: ligo")]
    [InlineData("tokenctl token ligo --name other", 3, "no login at ligo (other)\n  run: tokenctl login ligo --name other")]
    [InlineData("tokenctl token ligo --min-life 2h", 1, "last 20m")]
    [InlineData("tokenctl job add 'a b' --provider ligo", 2, "'a b' is not a valid job id")]
    [InlineData("tokenctl job add 1 --provider ligo --execute storage.read:/x --count 3", 3, "login ligo --keep-granted --scope")]
    [InlineData("tokenctl job add 1 --provider ligo --isolation node", 2, "use isolation job")]
    [InlineData("tokenctl job add 1 --provider ligo --owner nobody", 3, "for nobody: you have no login")]
    [InlineData("tokenctl job add 1 --file absent.toml", 2, "absent.toml does not exist")]
    [InlineData("printf 'provider=\"ligo\"\\n[execute]\\nscope=\"a\"' | tokenctl job add 1 --file -", 2, "line 3: unknown key")]
    [InlineData("tokenctl job add 1 --file /dev/zero", 2, "limit of 1 MiB")]
    [InlineData("tokenctl job token 1", 2, "there is no job 1")]
    [InlineData("tokenctl job end 1", 2, "there is no job 1")]
    [InlineData("tokenctl status --check --provider lgio", 2, "no provider named lgio")]
    [InlineData("tokenctl job list --json --provider lgio", 2, "no provider named lgio")]
    [InlineData("tokenctl revoke --provider lgio", 2, "no provider named lgio")]
    [InlineData("echo t >open; chmod 644 open; tokenctl login ligo --refresh-token-file open", 2, "run: chmod 600 open")]
    [InlineData("tokenctl status --socket absent.sock", 5, "tokenmanagerd is not running")]
    [InlineData("tokenctl run --socket absent.sock --provider ligo -- echo ran", 5, "tokenmanagerd is not running")]
    [InlineData("tokenctl token ligo >/dev/full", 1, "No space left")]
    public async Task A_mistake_gets_its_cause_its_next_step_and_its_exit_code_and_changes_nothing(
        string line, int exitCode, string text)
    {
        await rig.FailsAsync(line, exitCode, text);

        Assert.Empty((await rig.Client.Jobs.ListJobsAsync(new() { AllOwners = true })).Jobs);
        var login = Assert.Single((await rig.Client.Credentials.ListCredentialsAsync(new())).Credentials);
        Assert.Equal((CredentialState.Active, LoginFlow.Device), (login.State, login.Flow));
    }

    [Fact]
    public async Task Help_shows_the_order_that_works() =>
        Assert.Contains("tokenctl run [options] -- <COMMAND>...", await rig.OutputAsync("tokenctl help run"));
}
