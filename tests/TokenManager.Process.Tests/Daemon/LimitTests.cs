using Google.Protobuf;
using Grpc.Core;

namespace TokenManager.ProcessTests;

/// <summary>The daemon runs under a cap of 96 MiB on its heap here, and every call under the tests' deadline.</summary>
public sealed class LimitTests : DaemonRig
{
    protected override string[] Wrapper => ["env", "DOTNET_GCHeapHardLimit=0x6000000"];

    [Fact]
    public async Task Requests_are_taken_up_to_each_limit_and_refused_past_it()
    {
        static string Scopes(int count) => string.Join(' ', Enumerable.Range(0, count).Select(i => $"storage.read:/{i}"));
        static AddJobsRequest Jobs(int count) =>
            new() { JobIds = { Enumerable.Range(0, count).Select(i => $"{i}") }, Declaration = Declare(), AcceptHeld = true };
        async Task ImportAsync(int length) =>
            await Client.Credentials.ImportCredentialAsync(
                new() { Provider = "ligo", Name = "long", Scopes = { Read }, RefreshToken = new string('x', length) });

        await LoginAsync(Scopes(256));
        Assert.Equal(256, (await TokenAsync(Scopes(256))).Scopes.Count);
        Assert.Contains("256 scopes", (await RefusedAsync(Reason.LimitReached, () => TokenAsync(Scopes(257)))).Message);
        await RefusedAsync(Reason.LimitReached, () => TokenAsync(Scopes(45_000)));

        Assert.Contains("64 KiB", (await RefusedAsync(Reason.LimitReached, () => ImportAsync(65_537))).Message);
        await Assert.ThrowsAsync<RpcException>(() => ImportAsync(65_536));
        Assert.Equal(65_536, Issuer.Refreshes[^1]["refresh_token"]!.Length);

        await RefusedAsync(Reason.LimitReached, async () => await Client.Jobs.AddJobsAsync(Jobs(10_001)));
        Assert.Equal(10_000, (await Client.Jobs.AddJobsAsync(Jobs(10_000))).Added);
    }

    [Fact]
    public async Task Messages_and_replies_past_1_MiB_are_refused_without_being_kept()
    {
        await LoginAsync();
        var huge = new GetJobRequest { JobId = new string('x', 128 << 20) }.ToByteArray();
        using var channel = Contract.UnlimitedChannel(Installation.Socket);
        var error = await Assert.ThrowsAsync<RpcException>(
            () => Contract.CallAsync(channel, JobService.Descriptor.FindMethodByName("GetJob"), huge));
        Assert.Equal(StatusCode.ResourceExhausted, error.StatusCode);

        using (Issuer.Always(call => call.SendAsync(200, huge)))
        {
            Assert.Contains("1 MiB", (await RefusedAsync(Reason.IssuerOutage, () => TokenAsync(Read))).Message);
        }

        await Eventually.TrueAsync(async () => await Record.ExceptionAsync(() => TokenAsync(Read)) is null);
    }

    [Fact]
    public async Task Connections_and_streams_past_their_limits_are_told_so_until_some_close()
    {
        await LoginAsync();
        await AddAsync("1");
        await ReloadAsync("[limits]\nconnections = 2\nstreams = 2");
        using (var second = new TokenManagerClient(Installation.Socket))
        {
            using var one = second.Jobs.WatchJob(new() { JobId = "1" });
            await one.ResponseStream.MoveNext();
            Assert.Contains("limits.connections", (await RefusedAsync(Reason.LimitReached, NewCallerAsync)).Remedy);

            using var two = second.Jobs.WatchJob(new() { JobId = "1" });
            await two.ResponseStream.MoveNext();
            Assert.Contains("limits.streams", (await RefusedAsync(Reason.LimitReached, () => JobAsync("1"))).Remedy);
        }

        await Eventually.TrueAsync(async () => await Record.ExceptionAsync(NewCallerAsync) is null);

        async Task NewCallerAsync()
        {
            using var client = new TokenManagerClient(Installation.Socket);
            await client.Jobs.GetJobAsync(new() { JobId = "1" });
        }
    }

    [Fact]
    public async Task Callers_cannot_take_the_descriptors_that_renewal_needs()
    {
        await LoginAsync();
        await Installation.StopAsync();
        await Installation.StartAsync("prlimit", "--nofile=1024");
        await TokenAsync(Read);
        var callers = new List<TokenManagerClient>();
        try
        {
            var refusal = await RefusedAsync(Reason.DaemonUnavailable, async () =>
            {
                while (callers.Count < 1024)
                {
                    callers.Add(new TokenManagerClient(Installation.Socket));
                    await callers[^1].Jobs.ListJobsAsync(new());
                }
            });

            Assert.Contains("LimitNOFILE", refusal.Remedy);
            Assert.Equal([Write], (await TokenAsync(Write)).Scopes);
        }
        finally
        {
            callers.ForEach(caller => caller.Dispose());
        }
    }

    [Fact]
    public async Task Owner_may_have_a_thousand_credentials()
    {
        async Task ImportAsync(int name) => await Client.Credentials.ImportCredentialAsync(
            new() { Provider = "ligo", Name = $"{name}", Scopes = { Read }, RefreshToken = Issuer.MintRefreshToken("a", Read) });

        foreach (var batch in Enumerable.Range(0, 1000).Chunk(16))
        {
            await Task.WhenAll(batch.Select(ImportAsync));
        }

        Assert.Contains("limits.credentials", (await RefusedAsync(Reason.LimitReached, () => ImportAsync(1000))).Remedy);
    }

    [Fact]
    public async Task Watchers_that_never_read_cost_no_memory_and_hold_nobody_up()
    {
        // Kept for each watcher, these updates would come to twice the cap.
        Issuer.Rules.EditClaims = claims => claims["padding"] = new string('x', 45_000);
        await LoginAsync();
        await RunAsync("1", Phase.StageIn);
        using var sleeper = Contract.UnlimitedChannel(Installation.Socket);
        var watches = Enumerable.Range(0, 16)
            .Select(_ => new JobService.JobServiceClient(sleeper).WatchJob(new() { JobId = "1" }))
            .ToList();
        await Task.WhenAll(watches.Select(watch => watch.ResponseHeadersAsync));

        for (var i = 0; i < 200; i++)
        {
            await MoveAsync("1", i % 2 == 0 ? Phase.Execute : Phase.StageIn);
            await JobTokenAsync("1");
        }

        watches.Skip(1).ToList().ForEach(watch => watch.Dispose());
        await MoveAsync("1", Phase.StageOut);
        var caughtUp = await watches[0].ResponseStream.ReadAllAsync().TakeWhile(u => u.Job.Phase != Phase.StageOut).CountAsync();
        Assert.InRange(caughtUp, 1, 199);
        Assert.DoesNotContain("Exception", Installation.Log);
    }
}
