using Grpc.Core;

namespace TokenManager.ProcessTests;

/// <summary>A limit of zero on the size of files fails each write, as a full or read-only disk does, and needs no root.</summary>
public sealed class FullDiskTests : DaemonRig
{
    // As grpc.health.v1 numbers them.
    private const byte Serving = 1, NotServing = 2;

    protected override string[] Wrapper => ["env", "--ignore-signal=XFSZ", "DOTNET_EnableWriteXorExecute=0"];

    [Fact]
    public async Task Refresh_under_way_is_kept_until_it_can_be_saved_and_no_other_starts()
    {
        await LoginAsync();
        var token = await RunAsync("1", Phase.StageIn);
        Issuer.Next(Mishaps.WaitAfter(() => LimitFilesAsync("0")));

        var refusal = await RefusedAsync(Reason.DaemonUnavailable, () => TokenAsync(Calibration));
        Assert.Contains("store.db", refusal.Message);
        await RefusedAsync(Reason.DaemonUnavailable, () => TokenAsync(Write));
        await RefusedAsync(Reason.DaemonUnavailable, () => AddAsync("2"));
        Assert.Equal(2, Issuer.Refreshes.Count);
        Assert.Equal(token, await JobTokenAsync("1"));
        Assert.NotNull((await Client.Status.GetStatusAsync(new())).StoreProblem);
        await HealthIsAsync(NotServing);

        await LimitFilesAsync("unlimited");
        await Installation.Daemon.SaysAsync("can be written again");
        await HealthIsAsync(Serving);
        await Installation.KillAndRestartAsync();
        await TokenAsync(Write);
        await RefusedAsync(Reason.NotFound, () => JobAsync("2"));
        Assert.DoesNotContain(Issuer.Refreshes, request => request.SentSpentToken);
    }

    [Fact]
    public async Task Daemon_that_is_stopped_with_a_rotated_token_unsaved_fails_and_names_the_login()
    {
        await LoginAsync();
        Issuer.Next(Mishaps.WaitAfter(() => LimitFilesAsync("0")));
        await RefusedAsync(Reason.DaemonUnavailable, () => TokenAsync(Read));

        Assert.Equal(1, (await Installation.StopAsync()).ExitCode);

        Assert.Contains($"The newest refresh token of {Me} at ligo is lost", Installation.Log);
    }

    private Task HealthIsAsync(byte status)
    {
        var bytes = Marshallers.Create<byte[]>(message => message, message => message);
        var check = new Method<byte[], byte[]>(MethodType.Unary, "grpc.health.v1.Health", "Check", bytes, bytes);
        return Eventually.TrueAsync(async () =>
            (await Client.Channel.CreateCallInvoker().AsyncUnaryCall(check, null, default, []))[^1] == status);
    }

    private async Task LimitFilesAsync(string size) =>
        (await RunningProgram.RunAsync(["prlimit", "--pid", $"{Installation.Daemon.Id}", $"--fsize={size}:"])).Succeeded();
}
