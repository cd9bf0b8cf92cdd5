using System.Globalization;
using TokenManager.ProcessTests;
using TokenManager.V1;

namespace TokenManager.Bench;

/// <summary>The native daemon, configured as it ships but for what is given here, and a stand-in issuer.</summary>
internal sealed class Site(string settings, string provider) : DaemonRig, IAsyncDisposable
{
    protected override string Settings => $"{AllRoles}\n{settings}";

    protected override string ProviderSettings => provider;

    public double Megabytes => MegabytesOf(Installation.Daemon);

    /// <summary>Once the daemon has had time to give back what a burst took.</summary>
    public async Task<double> SettledMegabytesAsync()
    {
        await Task.Delay(TimeSpan.FromSeconds(7));
        return Megabytes;
    }

    public static async Task<Site> StartAsync(string settings = "", string provider = "")
    {
        var site = new Site(settings, provider);
        await site.InitializeAsync();
        return site;
    }

    /// <summary>Resident memory, in millions of bytes.</summary>
    public static double MegabytesOf(RunningProgram program) =>
        Number(File.ReadAllText($"/proc/{program.Id}/statm").Split(' ')[1]) * Environment.SystemPageSize / 1e6;

    public static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    public static Task AtOnceAsync(int count, int callers, Func<int, Task> work) => Parallel.ForAsync(
        0, count, new ParallelOptions { MaxDegreeOfParallelism = callers }, async (i, _) => await work(i));

    public async Task ImportAsync(string name, string scopes, string owner = "") =>
        await Client.Credentials.ImportCredentialAsync(new()
        {
            Owner = owner,
            Provider = "ligo",
            Name = name,
            Scopes = { scopes },
            RefreshToken = Issuer.MintRefreshToken(name, scopes),
        });

    public async Task AddManyAsync(IEnumerable<string> ids, Declaration declaration)
    {
        foreach (var batch in ids.Chunk(10_000))
        {
            await Client.Jobs.AddJobsAsync(new() { JobIds = { batch }, Declaration = declaration });
        }
    }

    ValueTask IAsyncDisposable.DisposeAsync() => new(DisposeAsync());
}
