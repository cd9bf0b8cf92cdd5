using Grpc.Core;

namespace TokenManager.ProcessTests.Operating;

public sealed class CleanUpTests : OperatorRig
{
    [Fact]
    public async Task Jobs_that_nobody_asks_after_are_ended_for_good_and_then_their_login_is_retired()
    {
        await LoginAsync();
        await AddAsync("watched");
        await AddAsync("queued");
        await RunAsync("running", Phase.Execute);
        using (var watch = Client.Jobs.WatchJob(new() { JobId = "watched" }))
        {
            await watch.ResponseStream.MoveNext();
            await ReloadAsync(
                $"{AllRoles}\nabandon_running_after = \"1s\"\nabandon_queued_after = \"1s\"", "retire_after = \"1s\"");
            await Eventually.TrueAsync(async () => await JobsAsync() is ["watched"]);
            Assert.Contains(Issuer.RefreshTokens, Issuer.IsAlive);
        }

        await Eventually.TrueAsync(async () => (await AuditAsync("retire")).Count == 1);
        Assert.DoesNotContain(Issuer.RefreshTokens, Issuer.IsAlive);
        Assert.Matches("queued.*running|running.*queued", string.Concat(await AuditAsync("abandon")));

        await Installation.KillAndRestartAsync();
        Assert.Empty(await JobsAsync());
        Assert.Empty((await Client.Credentials.ListCredentialsAsync(new())).Credentials);
    }

    private async Task<string[]> JobsAsync() => [.. (await Client.Jobs.ListJobsAsync(new())).Jobs.Select(job => job.JobId)];
}
