using System.Text.Json.Nodes;
using Grpc.Health.V1;
using TokenManager.V1;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.Bench;

/// <summary>A token that the daemon already has, beside oidc-agent.</summary>
internal static class Tokens
{
    public static async Task MeasureAsync(Report report)
    {
        await using var site = await Site.StartAsync();
        await using var agent = await OidcAgent.StartAsync(site.Installation.Folder, Everything);
        await site.LoginAsync();
        await site.RunAsync("1", Phase.StageIn);
        var (ofJob, ofScope) = (new GetTokenRequest { JobId = "1" }, new GetCredentialTokenRequest { Need = NeedOf(Read) });
        var (jobReply, scopeReply) = (site.Client.Jobs.GetToken(ofJob), site.Client.Credentials.GetCredentialToken(ofScope));
        var serving = new HealthCheckResponse { Status = HealthCheckResponse.Types.ServingStatus.Serving };

        Sample cached = [], cachedP99 = [], health = [], healthP99 = [], connecting = [], scoped = [], process = [];
        Sample agentCached = [], agentScoped = [], agentProcess = [];
        for (var round = 0; round < Sample.Rounds; round++)
        {
            Note(await Load.CallAsync(site, Load.GetToken, ofJob, jobReply), cached, cachedP99);
            Note(await Load.CallAsync(site, "grpc.health.v1.Health/Check", new HealthCheckRequest(), serving), health, healthP99);
            agentCached.Add(await Load.LoopAsync(agent.Environment, "agent", OidcAgent.Account));
            connecting.Add(await Load.ConnectAndCallAsync(site, ofJob));
            scoped.Add(
                (await Load.CallAsync(site, "tokenmanager.v1.CredentialService/GetCredentialToken", ofScope, scopeReply)).Rate);
            agentScoped.Add(await Load.LoopAsync(agent.Environment, "agent", OidcAgent.Account, Read));
            process.Add(await TimeAsync(site, $"{Programs.Cli} token ligo --scope {Read}", site.Installation.CliEnvironment()));
            agentProcess.Add(await TimeAsync(site, $"oidc-token {OidcAgent.Account}", agent.Environment));
        }

        report.Compare("Cached token", cached, "oidc-agent", agentCached, "/s");
        report.Compare("Cached token", cached, "the daemon's health call", health, "/s");
        Report.Line("p99 of a cached token", cachedP99, "ms");
        Report.Line("p99 of the health call", healthP99, "ms");
        report.Compare("Cached token, new connection", connecting, "oidc-agent", agentCached, "/s");
        report.Compare("Token for a scope", scoped, "oidc-agent --scope", agentScoped, "/s");
        report.Compare("tokenctl token, whole process", process, "oidc-token", agentProcess, "ms");
    }

    private static void Note((double Rate, double P99) result, Sample rates, Sample tails)
    {
        rates.Add(result.Rate);
        tails.Add(result.P99);
    }

    /// <returns>The median of 100 runs, in milliseconds.</returns>
    private static async Task<double> TimeAsync(Site site, string command, Dictionary<string, string?> environment)
    {
        Assert.StartsWith("eyJ", (await RunningProgram.RunAsync(command.Split(' '), environment)).Succeeded());
        var file = $"{site.Installation.Folder}/times.json";
        string[] hyperfine = ["hyperfine", "--shell=none", "--warmup=5", "--runs=100", "--export-json", file, command];
        (await RunningProgram.RunAsync(hyperfine, environment)).Succeeded();
        return 1000 * (double)JsonNode.Parse(File.ReadAllText(file))!["results"]![0]!["median"]!;
    }
}
