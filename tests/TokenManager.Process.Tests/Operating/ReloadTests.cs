using System.Text.RegularExpressions;
using Grpc.Core;

namespace TokenManager.ProcessTests.Operating;

public sealed class ReloadTests : OperatorRig
{
    [Fact]
    public async Task SIGHUP_reloads_under_nohup_too()
    {
        await Installation.StopAsync();
        await Installation.StartAsync("nohup");
        await ReloadAsync(AllRoles, Provider("virgo"));
        Assert.Equal(2, (await Client.Status.GetStatusAsync(new())).Providers.Count);
    }

    [Fact]
    public async Task A_bad_file_changes_nothing_a_good_one_applies_and_one_stream_outlives_both()
    {
        await LoginAsync();
        await RunAsync("job", Phase.StageIn);

        // The bare stub, which does not reconnect.
        using var watch = Client.Jobs.WatchJob(new() { JobId = "job" }, deadline: DateTime.UtcNow + Eventually.Deadline);
        await ReceivesAsync(Read);

        Configure($"{AllRoles}\nhold_grace = \"soon\"\nschedulres = []", "max_concurrency = 0" + Provider("virgo"));
        var refused = await Installation.CtlAsync("reload");
        Assert.Equal(2, refused.ExitCode);
        Assert.Equal(3, Regex.Count(refused.Error, $@"^error: {Installation.ConfigFile}, line \d", RegexOptions.Multiline));
        Assert.All(["hold_grace", "schedulres", "max_concurrency"], key => Assert.Contains(key, refused.Error));
        await RefusedAsync(Reason.UnknownProvider, () => LoginAtAsync("virgo"));
        await MoveAsync("job", Phase.Execute);
        await ReceivesAsync(Calibration);

        Issuer.Rules.ClientSecret = "the-next-secret";
        Configure(AllRoles, Provider("virgo"));
        (await Installation.CtlAsync("reload")).Succeeded();
        await LoginAtAsync("virgo");
        await MoveAsync("job", Phase.StageOut);
        await ReceivesAsync(Write);
        Assert.Equal(["applied", "refused"], (await AuditAsync("reload")).Select(record => record.Detail[..7]));

        async Task ReceivesAsync(string scope) => await watch.ResponseStream.ReadAllAsync()
            .FirstAsync(update => update.Tokens.Any(token => token.Scopes.Contains(scope)));
    }

    [Fact]
    public async Task A_provider_that_is_left_out_is_warned_of_and_its_logins_come_back_with_it()
    {
        await LoginAsync();
        await AddAsync("queued");

        Installation.Configure(AllRoles + Provider("renamed"));
        var warning = Assert.Single((await Client.Operator.ReloadAsync(new())).Warnings);
        Assert.StartsWith("[providers.ligo] is gone", warning);
        Assert.Equal(Reason.UnknownProvider, (await JobAsync("queued")).Hold.Cause.Reason);

        await ReloadAsync(AllRoles);
        Assert.Null((await JobAsync("queued")).Hold);
        Assert.NotNull(Issuer.Describe((await TokenAsync(Read)).Value));
    }
}
