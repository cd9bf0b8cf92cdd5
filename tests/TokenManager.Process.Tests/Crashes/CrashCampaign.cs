using System.Collections.Concurrent;
using Grpc.Core;
using Xunit.Abstractions;

namespace TokenManager.ProcessTests;

/// <summary>
/// Kills the daemon at random moments while callers log in, rotate a token, change phases and cause holds without a pause.
/// KILLS sets how often. In every other round the issuer has a grace period for spent refresh tokens.
/// </summary>
public sealed class CrashCampaign(ITestOutputHelper output) : DaemonRig
{
    private static readonly Phase[] Phases = [Phase.Queued, Phase.StageIn, Phase.Execute, Phase.StageOut];

    private readonly Promises promises = new();
    private readonly ConcurrentDictionary<string, string> lastBoughtWith = [];
    private readonly ConcurrentDictionary<string, bool> delivered = [];
    private readonly ConcurrentQueue<string> resent = [];
    private bool isHoldAnnounced;
    private string cursor = "";
    private int runs;

    [Fact]
    public async Task Nothing_acknowledged_is_lost()
    {
        var kills = int.TryParse(Environment.GetEnvironmentVariable("KILLS"), out var asked) ? asked : 6;
        var random = new Random(2026);
        using var noting = Issuer.Always(NoteAsync, request => request.IsRefresh);
        await ImportAsync("rotating");
        await ImportAsync("lapsing");
        await ImportAsync("steady");
        await AddAsync("rotating", Declare("rotating", Isolation.Job));
        await AddAsync("waiting", Declare("rotating"));
        await AddAsync("lapsing", Declare("lapsing"));
        using (var call = Client.Holds.WatchHolds(new()))
        {
            cursor = (await call.ResponseStream.ReadAllAsync().FirstAsync(told => told.Cursor.Length > 0)).Cursor;
        }

        var (recovered, held) = (0, 0);
        for (var round = 0; round < kills; round++)
        {
            var hasGrace = round % 2 == 0;
            Issuer.Rules.Grace = hasGrace ? TimeSpan.FromHours(1) : default;
            await WorkAndKillAsync(random);
            await Installation.StartAsync();
            await CheckPromisesAsync();

            var survived = await CheckRotationAsync();
            Assert.True(survived || !hasGrace, "a login was lost although the issuer has a grace period");
            Assert.True(survived || !resent.IsEmpty, "a login was lost outside the window");
            (recovered, held) = (recovered + (survived && !resent.IsEmpty ? 1 : 0), held + (survived ? 0 : 1));

            // The window is only that in which nobody has yet been given the access token that came with the rotation.
            Assert.DoesNotContain(resent, delivered.ContainsKey);
            resent.Clear();
        }

        output.WriteLine(
            $"{kills} kills, {promises.Acknowledged} acknowledged changes and {delivered.Count} rotations; none lost. "
            + $"{recovered + held} kills fell between the issuer's rotation and the save: {recovered} were recovered within "
            + $"its grace period, and {held}, with no grace period, held the jobs with the login command.");
    }

    private Task NoteAsync(IssuerCall call)
    {
        var (spent, reply) = (call.Request["refresh_token"]!, call.Process());
        if (call.Request.Subject == "rotating")
        {
            if (lastBoughtWith.TryGetValue(spent, out var earlier))
            {
                resent.Enqueue(earlier);
            }

            lastBoughtWith[spent] = $"{reply.Json["access_token"]}";
        }

        return call.SendAsync(reply);
    }

    private async Task WorkAndKillAsync(Random random)
    {
        var warm = new[] { new TaskCompletionSource(), new(), new(), new() };
        Func<Random, Task>[] steps = [LogInOrOutAsync, RotateAsync, ChangePhaseAsync, HoldOrReleaseAsync];
        var seeds = Array.ConvertAll(steps, _ => new Random(random.Next()));
        var workers = steps.Select((step, i) => Task.Run(async () =>
        {
            for (; ; warm[i].TrySetResult())
            {
                await step(seeds[i]);
            }
        })).ToList();

        await Task.WhenAny([Task.WhenAll(warm.Select(worker => worker.Task)), .. workers]).WaitAsync(Eventually.Deadline);
        await Task.Delay(random.Next(150));
        await Installation.StopAsync(RunningProgram.SIGKILL);
        foreach (var worker in workers)
        {
            Assert.NotEqual(ConnectionFault.None, (await Assert.ThrowsAsync<RpcException>(() => worker)).GetConnectionFault());
        }
    }

    private Task LogInOrOutAsync(Random random)
    {
        var (name, scope) = ($"login-{random.Next(4)}", $"storage.read:/{random.Next()}");
        return random.Next(3) switch
        {
            0 => promises.ChangeAsync(name, scope, () => LoginAsync(scope, name)),
            1 => promises.ChangeAsync(name, scope, () => ImportAsync(name, scope, subject: "alice")),
            _ => promises.ChangeAsync(
                name,
                Promises.Absent,
                () => Client.Credentials.LogoutAsync(new() { Provider = "ligo", Name = name }).ResponseAsync),
        };
    }

    private async Task RotateAsync(Random random)
    {
        await MoveAsync("rotating", Phases[random.Next(1, 4)], $"{runs++}");
        delivered[(await JobTokenAsync("rotating")).Value] = true;
    }

    // These jobs need a token only in a phase that they never enter, so their login is not put at risk.
    private Task ChangePhaseAsync(Random random)
    {
        var (id, phase) = ($"job-{random.Next(8)}", Phases[random.Next(3)]);
        return promises[id] == Promises.Absent
            ? promises.ChangeAsync(id, $"{Phase.Queued}", () => AddAsync(id, new() { StageOut = { NeedOf(Write, "steady") } }))
            : random.Next(5) == 0
                ? promises.ChangeAsync(id, Promises.Absent, async () => await Client.Jobs.EndJobsAsync(new() { JobIds = { id } }))
                : promises.ChangeAsync(id, $"{phase}", () => MoveAsync(id, phase));
    }

    private async Task HoldOrReleaseAsync(Random random)
    {
        await promises.ChangeAsync("hold", Promises.Absent, () => ImportAsync("lapsing"));
        await promises.ChangeAsync("hold", "held", async () =>
        {
            Issuer.Revoke("lapsing");
            var error = await Assert.ThrowsAsync<RpcException>(() => TokenAsync(random.Next(2) == 0 ? Read : Write, "lapsing"));
            _ = error.GetRefusal().Reason == Reason.LoginLapsed ? error : throw error;
        });
    }

    private async Task CheckPromisesAsync()
    {
        var jobs = (await Client.Jobs.ListJobsAsync(new())).Jobs;
        var logins = (await Client.Credentials.ListCredentialsAsync(new())).Credentials;
        var found = jobs.Where(job => job.JobId.StartsWith("job-", StringComparison.Ordinal))
            .Select(job => (job.JobId, $"{job.Phase}"))
            .Concat(logins.Where(login => login.Name.StartsWith("login-", StringComparison.Ordinal))
                .Select(login => (login.Name, login.Scopes.Single(scope => scope.Contains(':')))))
            .Concat(jobs.Where(job => job is { JobId: "lapsing", Hold: not null }).Select(_ => ("hold", "held")));
        promises.Check(found.ToDictionary());
        await FollowHoldsAsync();
    }

    /// <summary>A scheduler that resumes from its cursor comes to know the hold, with no snapshot after its first.</summary>
    private async Task FollowHoldsAsync()
    {
        // The marker's end is the last event so far, so the stream has told everything once it has told that.
        var marker = $"marker-{runs++}";
        await Client.Jobs.AddJobsAsync(new() { JobIds = { marker }, Declaration = Declare("none"), AcceptHeld = true });
        await Client.Jobs.EndJobsAsync(new() { JobIds = { marker } });
        using var call = Client.Holds.WatchHolds(new() { Cursor = cursor });
        await foreach (var told in call.ResponseStream.ReadAllAsync())
        {
            Assert.NotEqual(HoldEventKind.SnapshotBegin, told.Kind);
            cursor = told.Cursor;
            if (told.JobIds.Contains("lapsing"))
            {
                Assert.True(told.Kind == HoldEventKind.Hold || isHoldAnnounced, "a release came with no hold before it");
                isHoldAnnounced = told.Kind == HoldEventKind.Hold;
            }
            else if (told.Kind == HoldEventKind.End && told.JobIds.Contains(marker))
            {
                break;
            }
        }

        Assert.True(isHoldAnnounced || promises["hold"] == Promises.Absent, "a hold was never announced");
    }

    /// <returns>False if the login was lost. Its jobs must then be held with the remedy, which is applied.</returns>
    private async Task<bool> CheckRotationAsync()
    {
        if (await Record.ExceptionAsync(() => RotateAsync(new Random(runs))) is null)
        {
            return true;
        }

        var cause = (await JobAsync("waiting")).Hold.Cause;
        Assert.Contains("never arrived", cause.Message);
        Assert.StartsWith("run: tokenctl login ligo", cause.Remedy);
        await ImportAsync("rotating");
        Assert.Null((await JobAsync("waiting")).Hold);
        return false;
    }

    private async Task ImportAsync(string name, string scopes = Everything, string? subject = null) =>
        await Client.Credentials.ImportCredentialAsync(new()
        {
            Provider = "ligo",
            Name = name,
            Scopes = { scopes },
            RefreshToken = Issuer.MintRefreshToken(subject ?? name, scopes),
        });
}
