namespace TokenManager.ProcessTests.Urls;

public sealed class TokenWatchTests : UrlRig
{
    [Fact]
    public async Task Watch_gets_each_renewal_outlasts_a_logout_and_shows_in_status_without_being_a_job()
    {
        Issuer.Rules.TokenLife = TimeSpan.FromSeconds(4);
        using var patience = new CancellationTokenSource(Eventually.Deadline);
        using var watch = Client.Credentials.WatchToken(new() { Need = NeedOf(Read), Purpose = "/tmp/bt_u1" });
        async Task<WatchTokenResponse> NextAsync(Func<WatchTokenResponse, bool> wanted)
        {
            while (await watch.ResponseStream.MoveNext(patience.Token) && !wanted(watch.ResponseStream.Current))
            {
            }

            return watch.ResponseStream.Current;
        }

        Assert.Equal(Reason.NoLogin, (await NextAsync(_ => true)).Problem.Reason);
        await LoginAsync(new StartLoginRequest());
        var first = (await NextAsync(next => next.Token is not null)).Token;
        Assert.NotEqual(first.Id, (await NextAsync(next => next.Token is not null)).Token.Id);

        await Client.Credentials.LogoutAsync(new());
        await NextAsync(next => next.Problem?.Reason == Reason.NoLogin);
        var shown = (await Client.Status.GetStatusAsync(new())).TokenWatches.Single();
        Assert.Equal(("/tmp/bt_u1", Reason.NoLogin), (shown.Purpose, shown.Problem.Reason));
        Assert.Empty((await Client.Jobs.ListJobsAsync(new())).Jobs);

        await LoginAsync(new StartLoginRequest());
        await NextAsync(next => next.Token is not null);
        watch.Dispose();
        await Eventually.TrueAsync(async () => (await Client.Status.GetStatusAsync(new())).TokenWatches.Count == 0);
    }
}
