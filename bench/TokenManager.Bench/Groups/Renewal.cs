using System.Text.Json.Nodes;
using TokenManager.V1;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.Bench;

/// <summary>A thousand credentials of ten owners, all due at once, at an issuer that rotates and takes 50 ms.</summary>
internal static class Renewal
{
    private const int Credentials = 1000, Owners = 10, Concurrency = 32, Rounds = 3;
    private static readonly TimeSpan Latency = TimeSpan.FromMilliseconds(50);

    public static async Task MeasureAsync(Report report)
    {
        await using var site = await Site.StartAsync();
        await Site.AtOnceAsync(Credentials, 16, async i =>
        {
            await site.ImportAsync($"{i}", Read, OwnerOf(i));
            var declaration = new Declaration { Execute = { NeedOf(Read, $"{i}") }, Isolation = Isolation.Job };
            await site.Client.Jobs.AddJobsAsync(new() { Owner = OwnerOf(i), JobIds = { $"{i}" }, Declaration = declaration });
        });

        using var slow = site.Issuer.Always(Mishaps.Delay(Latency));
        await OursAsync(site);
        Sample ours = [], theirs = [];
        for (var round = 0; round < Rounds; round++)
        {
            ours.Add(await CountedAsync(site, () => Sample.SecondsAsync(() => OursAsync(site))));
            theirs.Add(await CountedAsync(site, () => CredmonAsync(site)));
        }

        report.Compare("Renewing 1,000 credentials", ours, "HTCondor's credmon", theirs, "s");
        var least = Latency.TotalSeconds * Credentials / Concurrency;
        Report.Line("Of what 32 calls at once allow", new Sample(ours.Select(seconds => 100 * least / seconds)), "%");
    }

    private static string OwnerOf(int credential) => $"{50_000 + (credential % Owners)}";

    private static async Task<double> CountedAsync(Site site, Func<Task<double>> measure)
    {
        var before = site.Issuer.Refreshes.Count;
        var seconds = await measure();
        Assert.Equal(Credentials, site.Issuer.Refreshes.Skip(before).Count(request => request.Error is null));
        return seconds;
    }

    // A new run makes each job's token due. The clock stops when all are durable and have been handed out.
    private static async Task OursAsync(Site site)
    {
        var run = $"{Guid.NewGuid():N}";
        await Task.WhenAll(Enumerable.Range(0, Credentials).GroupBy(OwnerOf, i => $"{i}").Select(async jobs =>
        {
            var (api, owner) = (site.Client.Jobs, jobs.Key);
            await api.SetPhaseAsync(new() { Owner = owner, JobIds = { jobs }, Phase = Phase.Execute, RunName = run });
            await Task.WhenAll(jobs.Select(id => api.GetTokenAsync(new() { Owner = owner, JobId = id }).ResponseAsync));
        }));
    }

    private static async Task<double> CredmonAsync(Site site)
    {
        var folder = Directory.CreateDirectory($"{site.Installation.Folder}/{Guid.NewGuid():N}", UnixFileMode.UserRead).FullName;
        for (var i = 0; i < Credentials; i++)
        {
            var stem = $"{Directory.CreateDirectory($"{folder}/{OwnerOf(i)}").FullName}/{i}";
            File.WriteAllText($"{stem}.use", """{"expires_in": 0}""");
            File.WriteAllText($"{stem}.top", $$"""{"refresh_token": "{{site.Issuer.MintRefreshToken("bob", Read)}}"}""");
            File.WriteAllText($"{stem}.meta", new JsonObject
            {
                ["token_url"] = $"{site.Issuer.Endpoint("token")}",
                ["client_id"] = site.Issuer.Rules.ClientId,
                ["client_secret"] = site.Issuer.Rules.ClientSecret,
            }.ToJsonString());
        }

        const string InPoolSystem = """
            hostname localhost && mount -t proc proc "$POOL_SYSTEM/proc" && mount --bind "$0" "$POOL_SYSTEM/mnt" &&
            exec env -i OAUTHLIB_INSECURE_TRANSPORT=1 _CONDOR_NETWORK_INTERFACE=127.0.0.1 _CONDOR_NO_DNS=true \
              _CONDOR_DEFAULT_DOMAIN_NAME=localdomain /usr/sbin/chroot "$POOL_SYSTEM" /usr/bin/python3 -B - /mnt <"$1"
            """;
        await using var credmon = new RunningProgram(
            ["unshare", "--mount", "--uts", "sh", "-c", InPoolSystem, folder, $"{Programs.Repository}/bench/credmon.py"]);
        return Site.Number((await credmon.ExitAsync(TimeSpan.FromMinutes(5))).Succeeded());
    }
}
