using System.Text;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging.Abstractions;
using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.Submission;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Tests;

/// <summary>The bridge's credential directory against the real daemon, with the test as credd and queue.</summary>
public sealed class TokenFileTests(DaemonRig rig) : IClassFixture<DaemonRig>, IAsyncLifetime
{
    private readonly CancellationTokenSource stopping = new();
    private readonly string handle = Guid.NewGuid().ToString("N");
    private TokenFileRegistry registry = null!;

    private TokenName Name => TokenName.Parse(DaemonRig.Me, $"ligo*{handle}")!;

    private string Top => registry.Directory.PathOf(Name, ".top");

    private string Use => registry.Directory.PathOf(Name, ".use");

    [Fact]
    public async Task Clear_text_stays_through_an_outage_and_a_sweep_and_goes_once_the_daemon_has_it()
    {
        var token = rig.Issuer.MintRefreshToken("alice", $"offline_access {DaemonRig.Read}");
        var saved = $"{{\r\n \"refresh_token\": \"{token}\",\r\n \"scopes\": \"{DaemonRig.Read}\"\r\n}}\r\n";
        registry.Directory.Write(Name, ".top", [.. Encoding.Unicode.Preamble, .. Encoding.Unicode.GetBytes(saved)]);
        var mark = $"{Path.GetDirectoryName(Top)}.mark";
        File.WriteAllText(mark, "");
        using (rig.Issuer.Always(Mishaps.Reply(503)))
        {
            await DaemonRig.RefusedAsync(Reason.IssuerOutage, () => SubmitAsync(DaemonRig.Read));
            Assert.Equal((saved, false), (File.ReadAllText(Top), File.Exists(mark)));
        }

        await Eventually.TrueAsync(() => new FailureLogger("", NullLogger.Instance).TryAsync(() => SubmitAsync(DaemonRig.Read)));
        Assert.DoesNotContain("refresh_token", File.ReadAllText(Top));
        Assert.Equal(LoginFlow.Import, (await rig.CredentialAsync(handle)).Flow);
        Assert.Equal([DaemonRig.Read], rig.Issuer.Describe(TokenInFile())!.Scopes);
    }

    [Fact]
    public async Task Token_is_replaced_before_its_half_life_where_the_starter_needs_that()
    {
        // Half-life would leave 5 minutes of 10, and a starter may keep a token for all of those.
        Assert.Equal(TimeSpan.FromMinutes(7), UseFile.Lead(TimeSpan.FromMinutes(5), TimeSpan.FromMinutes(10)));
        Assert.Equal(TimeSpan.FromMinutes(3), UseFile.Lead(TimeSpan.FromMinutes(5), TimeSpan.FromMinutes(4)));

        rig.Issuer.Rules.TokenLife = TimeSpan.FromSeconds(8);
        await rig.LoginAsync(name: handle);
        await SubmitAsync(DaemonRig.Read);
        var first = TokenInFile();
        await using var readerOfFirst = File.OpenRead(Use);
        await Eventually.TrueAsync(() => TokenInFile() != first);

        // By rename: a shadow that has the file open reads the old one to its end.
        Assert.Contains(first, await new StreamReader(readerOfFirst).ReadToEndAsync());
        Assert.Equal((AtomicFile.Private, 1), (File.GetUnixFileMode(Use), File.ReadAllLines(Use).Length));
    }

    [Fact]
    public async Task Files_that_a_job_needs_come_back_and_those_unused_for_a_day_are_withdrawn()
    {
        await rig.LoginAsync(name: handle);
        await SubmitAsync(DaemonRig.Read);
        var ofJob = registry.TakeAll(DaemonRig.Me, $"other, ligo*{handle}");
        File.Delete(Use);
        File.Delete(Top);
        await ScanUntilAsync(() => File.Exists(Top) && File.Exists(Use));

        registry.Return(ofJob);
        await ScanUntilAsync(() =>
        {
            File.SetLastWriteTimeUtc(Top, DateTime.UtcNow.AddDays(-2));
            return !File.Exists(Use);
        });
        await Eventually.TrueAsync(async () => (await rig.CredentialAsync(handle)).Jobs == 0);

        await SubmitAsync(DaemonRig.Read);
        Assert.True(File.Exists(Use));
    }

    [Fact]
    public async Task Storer_is_answered_for_its_own_account_by_the_only_bridge()
    {
        var (path, time) = (Path.Join(rig.Installation.Folder, handle, "run", "s"), TimeProvider.System);
        using var socket = new SubmitSocket(path, NewHandler());
        Assert.Throws<IOException>(() => new SubmitSocket(path, NewHandler()));
        _ = socket.RunAsync(stopping.Token);
        async Task<Refusal?> AskAsync(params string[] arguments) =>
            (await Task.Run(() => SubmitSocket.AskAsync(path, arguments, time))).Refusal;

        string[] request = [$"ligo&handle={handle}&scopes={DaemonRig.Read}"];
        Assert.Equal($"run: tokenctl login ligo --scope {DaemonRig.Read}", (await AskAsync(request))!.Remedy);
        Assert.Contains("cannot be the name", (await AskAsync("ligo&handle=/../../x"))!.Message);
        Assert.Contains("longer than 256 KiB", (await AskAsync(new string('x', 1 << 20)))!.Message);
        Assert.Contains("strict mode is off", (await AskAsync("tokenmanager&options=ligo read:/a|||"))!.Message);

        await rig.LoginAsync(name: handle);
        Assert.Null(await AskAsync(request));
        Assert.True(File.Exists(Use));
    }

    [Theory]
    [InlineData("alice@foo")]
    [InlineData("[1]")]
    [InlineData("""{"vault_token": "t", "vault_url": "https://vault.test"}""")]
    public void File_of_another_kind_of_credmon_is_not_taken_for_a_request(string content) =>
        Assert.Null(CredmonFormats.ReadTop(Encoding.UTF8.GetBytes(content), Name, registry.Providers));

    public async Task InitializeAsync()
    {
        rig.Issuer.Rules.TokenLife = TimeSpan.FromMinutes(20);
        var directory = new CredentialDirectory(Path.Join(rig.Installation.Folder, handle));
        directory.Claim();
        registry = new(directory, rig.Client, new PoolSettings(""), TimeProvider.System, NullLogger.Instance, stopping.Token)
        {
            Providers = (await rig.Client.Status.GetStatusAsync(new())).Providers,
            KnowsQueue = true,
        };
    }

    public async Task DisposeAsync()
    {
        Assert.Null(registry.Failed.Exception);
        await stopping.CancelAsync();
        await registry.StoppedAsync();
    }

    private Task<IEnumerable<string>> SubmitAsync(string scopes) =>
        NewHandler().ServeAsync(DaemonRig.Me, [$"ligo&handle={handle}&scopes={scopes}"], stopping.Token);

    private SubmitHandler NewHandler() => new(registry, new NodeSurvey(registry.Pool), rig.Client, TimeProvider.System);

    private string TokenInFile() => (string)JsonNode.Parse(File.ReadAllText(Use))!["access_token"]!;

    private Task ScanUntilAsync(Func<bool> condition) => Eventually.TrueAsync(async () =>
    {
        await registry.ScanAsync(stopping.Token);
        return condition();
    });
}
