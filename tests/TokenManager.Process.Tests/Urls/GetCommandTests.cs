using System.Text.Json.Nodes;

namespace TokenManager.ProcessTests.Urls;

public sealed class GetCommandTests : CliRig
{
    protected override string ProviderSettings => $"""
        [providers.ligo.roles.default]
        scopes = ["{Read}", "{Write}"]

        [providers.ligo.roles.calibration]
        scopes = ["{Calibration}"]

        [storage.data]
        urls = ["https://data.example"]
        provider = "ligo"
        """;

    private string Token => File.ReadAllText(PathOf("token"));

    public override async Task DisposeAsync()
    {
        await Client.Credentials.StopTokenWatchAsync(new() { Purpose = PathOf("token") });
        await base.DisposeAsync();
    }

    [Fact]
    public async Task Bare_get_logs_in_with_the_default_role_and_writes_a_private_file_where_clients_look()
    {
        await FailsAsync("XDG_RUNTIME_DIR=$PWD tokenctl get --no-login", 3, "run: tokenctl login ligo\n");
        var printed = await OutputAsync(
            "umask 0; export XDG_RUNTIME_DIR=$PWD; tokenctl get >&2; stat -c %a bt_u$UID; cat bt_u$UID");
        Assert.Equal(("600", $"{Write} {Read}"), (printed.Split('\n')[0], ScopesOf(printed.Split('\n')[1])));
    }

    [Fact]
    public async Task Role_and_URL_are_taken_alike_and_a_failure_leaves_the_good_file()
    {
        await OutputAsync("tokenctl get --role calibration --out token");
        Assert.Equal(Calibration, ScopesOf(Token));
        var json = JsonNode.Parse(await OutputAsync("tokenctl token ligo/calibration --read https://data.example/cal/a --json"))!;
        Assert.Equal(Calibration, ScopesOf((string)json["access_token"]!));

        var before = Token;
        await FailsAsync("tokenctl get --read https://other.example/a --out token", 2, "gets no token");
        Assert.Contains("no role named calibraton", (await ShellAsync("tokenctl get --role calibraton --out token")).Error);
        Assert.Equal(before, Token);
        Assert.Contains($"calibration, active: offline_access {Calibration}", await OutputAsync("tokenctl providers"));
    }

    [Fact]
    public async Task Get_for_a_URL_outside_the_login_adds_what_it_needs()
    {
        await OutputAsync("tokenctl login && tokenctl get --read https://data.example/new/a --out token");
        Assert.Equal("storage.read:/new", ScopesOf(Token));
        Assert.Contains(Write, (await CredentialAsync()).Scopes);
    }

    [Fact]
    public async Task Kept_file_outlasts_its_deletion_a_restart_and_a_logout_with_one_keeper_until_it_is_stopped()
    {
        Issuer.Rules.TokenLife = TimeSpan.FromSeconds(6);
        async Task<IList<TokenWatch>> WatchesAsync() => (await Client.Status.GetStatusAsync(new())).TokenWatches;
        Task RenewedAsync(string old) => Eventually.TrueAsync(() => Token != old);

        await OutputAsync("tokenctl get --keep-fresh --out token && tokenctl get --keep-fresh --out token --scope " + Read);
        Assert.Equal(PathOf("token"), (await WatchesAsync()).Single().Purpose);
        Assert.Contains("Kept fresh", await OutputAsync("tokenctl status"));
        await RenewedAsync(Token);
        Assert.Equal(Read, ScopesOf(Token));

        await Installation.StopAsync();
        File.Delete(PathOf("token"));
        await Eventually.TrueAsync(() => File.Exists(PathOf("token")));
        var beforeRestart = Token;
        await Installation.StartAsync();
        await RenewedAsync(beforeRestart);

        await OutputAsync("tokenctl logout");
        await Eventually.TrueAsync(async () => (await WatchesAsync()).Single().Problem is not null);
        var beforeLogin = Token;
        await OutputAsync("tokenctl login");
        await RenewedAsync(beforeLogin);

        Assert.Contains("no longer renewed", await OutputAsync("tokenctl get --stop --out token"));
        Assert.Empty(await WatchesAsync());
    }

    [Fact]
    public async Task Launchers_token_folder_is_made_again_after_housekeeping()
    {
        await LoginAsync();
        var token = await OutputAsync(
            $"tokenctl run --scope {Read} -- sh -c 'f=$BEARER_TOKEN_FILE; rm -r ${{f%/*}}; until cat $f; do sleep 0.1; done'");
        Assert.Equal(Read, ScopesOf(token));
    }
}
