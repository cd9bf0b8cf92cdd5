using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Text.RegularExpressions;

namespace TokenManager.ProcessTests.Operating;

public sealed partial class MetricsTests : OperatorRig
{
    private readonly int port = Ports.Free();
    private readonly int ticketPort = Ports.Free();

    private string WithMetrics => $"{AllRoles}\nmetrics.listen = \"127.0.0.1:{port}\"\n{Tickets}";

    private string Tickets => $"tickets.listen = \"127.0.0.1:{ticketPort}\"";

    protected override string Settings => $"{AllRoles}\n{Tickets}";

    [Fact]
    public async Task Metrics_follow_the_daemon_name_nobody_and_have_all_that_the_alerts_use()
    {
        await ReloadAsync(WithMetrics, "probe_interval = \"100ms\"");
        await LoginAsync();
        await RunAsync("secret-project", Phase.Execute);
        await RefusedAsync(Reason.WrongPhase, () => JobTokenAsync("secret-project", Phase.StageOut));
        await Client.Jobs.AddJobsAsync(new() { JobIds = { "a", "b", "c" }, Declaration = Declare() });
        await RefusedAsync(Reason.UnknownProvider, () => LoginAtAsync("made-up"));
        using (Issuer.Always(Mishaps.Error("invalid_client", 401)))
        {
            await ShowsAsync("tokenmanager_provider_failing{cause=\"client_rejected\",provider=\"ligo\"}", 1);
        }

        Issuer.Revoke("alice");
        await ReloadAsync(WithMetrics, "probe_interval = \"200ms\"");
        await ShowsAsync("tokenmanager_jobs{state=\"held\"}", 3);

        await Client.Status.ReportBridgeAsync(new() { State = BridgeState.Stopped, LoginsInClear = 2 });
        await ShowsAsync("tokenmanager_bridge_logins_in_clear{scheduler=\"default\"}", 2);

        var ticket = await Client.Runs.CreateTicketAsync(new() { JobId = "secret-project", RunName = "a" });
        Assert.True(Ticket.TryParse(Forged(ticket.Ticket), out var forged));
        using (var node = new TicketClient(forged))
        {
            await RefusedAsync(Reason.BadTicket, () => node.GetTokensAsync(Phase.Execute));
        }

        await ShowsAsync("tokenmanager_ticket_requests_total{outcome=\"bad_ticket\"}", 1);
        await ShowsAsync("tokenmanager_ticket_connections_total{outcome=\"no_ticket\"}", 1);
        await Installation.Daemon.SaysAsync("unknown or finished ticket: 1. The last came from 127.0.0.1");

        var samples = await ScrapeAsync();
        Assert.Equal(0, samples["tokenmanager_bridge_up{scheduler=\"default\"}"]);
        Assert.Equal(1, samples["tokenmanager_jobs{state=\"execute\"}"]);
        Assert.Equal(1, samples["tokenmanager_jobs_at_risk"]);
        Assert.Equal(1, samples["tokenmanager_credentials{provider=\"ligo\",state=\"lapsed\"}"]);
        Assert.Equal(0, samples["tokenmanager_credentials{provider=\"ligo\",state=\"active\"}"]);
        Assert.Equal(1, samples["tokenmanager_store_writable"]);
        Assert.Equal(1, samples["tokenmanager_calls_total{code=\"PermissionDenied\",method=\"GetToken\"}"]);
        Assert.Contains(samples.Keys, key => key.StartsWith("tokenmanager_issuer_call_duration_seconds_bucket", default));
        Assert.DoesNotMatch($"\"({Me}|alice|secret-project|made-up)\"", string.Concat(samples.Keys));

        var served = samples.Keys.Select(key => HistogramPart().Replace(key.Split('{')[0], "")).ToHashSet();
        Assert.Subset(served, NamesIn("packaging/token-manager/alerts.yml"));
        Assert.Equal(served.Order(), NamesIn("docs/operating.md").Order());
    }

    [Fact]
    public async Task There_is_no_port_unless_one_is_configured_and_a_taken_one_stops_no_job()
    {
        Assert.DoesNotContain("Metrics", Installation.Log);
        using (var squatter = new TcpListener(IPAddress.Loopback, port))
        {
            squatter.Start();
            Configure(WithMetrics);
            await Installation.KillAndRestartAsync();
            await LoginAsync();
            var finding = (await Client.Status.DiagnoseAsync(new())).Findings.Single(finding => finding.Check == "metrics");
            Assert.Equal(Verdict.Failed, finding.Verdict);
        }

        await ReloadAsync(WithMetrics);
        await ShowsAsync("tokenmanager_credentials{provider=\"ligo\",state=\"active\"}", 1);

        await ReloadAsync(AllRoles);
        await Assert.ThrowsAsync<HttpRequestException>(ScrapeAsync);
    }

    private static string Forged(string ticket) => $"{ticket[..5]}{(ticket[5] == 'A' ? 'B' : 'A')}{ticket[6..]}";

    private static HashSet<string> NamesIn(string file) =>
        [.. MetricName().Matches(File.ReadAllText(Path.Combine(Programs.Repository, file))).Select(match => match.Value)];

    [GeneratedRegex("tokenmanager_[a-z_]+")]
    private static partial Regex MetricName();

    [GeneratedRegex("_(bucket|sum|count)$")]
    private static partial Regex HistogramPart();

    private Task ShowsAsync(string sample, double value) =>
        Eventually.TrueAsync(async () => (await ScrapeAsync()).GetValueOrDefault(sample) == value, $"{sample} is {value}");

    private async Task<Dictionary<string, double>> ScrapeAsync()
    {
        using var http = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        var text = await http.GetStringAsync(new Uri($"http://127.0.0.1:{port}/metrics"));
        return text.Split('\n').Where(line => line is not ("" or ['#', ..])).Select(line => line.Split(' '))
            .ToDictionary(
                words => words[0].Replace("{}", "", StringComparison.Ordinal),
                words => double.Parse(words[1], CultureInfo.InvariantCulture));
    }
}
