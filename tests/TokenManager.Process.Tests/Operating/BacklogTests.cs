using System.Text.Json.Nodes;

namespace TokenManager.ProcessTests.Operating;

/// <summary>The operator's commands, when events come faster than they run.</summary>
public sealed class BacklogTests : OperatorRig
{
    private const string Other = "54321";

    private string Events => Path.Join(Installation.Folder, "events");

    private string Gate => Path.Join(Installation.Folder, "open");

    private string Command => $"""["/bin/sh", "-c", "until test -e {Gate}; do sleep 0.05; done; cat >>{Events}"]""";

    protected override string Settings =>
        $"{AllRoles}\nlimits.events = 2\n[commands]\non_hold = {Command}\non_release = {Command}";

    [Fact]
    public async Task Commands_miss_no_job_across_a_prune_and_owners_take_turns()
    {
        foreach (var id in Enumerable.Range(0, 40))
        {
            await Client.Jobs.AddJobsAsync(new() { JobIds = { $"{id}" }, Declaration = Declare(), AcceptHeld = true });
        }

        for (var round = 0; round < 3; round++)
        {
            await LoginAsync();
            await Client.Credentials.LogoutAsync(new() { Provider = "ligo" });
        }

        await Client.Jobs.AddJobsAsync(new() { Owner = Other, JobIds = { "last" }, Declaration = Declare(), AcceptHeld = true });

        // A daemon prunes as it starts.
        await Installation.StopAsync();
        await Installation.StartAsync();
        await Client.Operator.ListAuditAsync(new());
        await Installation.StopAsync();
        await Installation.StartAsync();
        await Client.Operator.ListAuditAsync(new());
        File.WriteAllText(Gate, "");

        await Eventually.TrueAsync(() => Told().Sum(told => told["jobs"]!.AsArray().Count) >= (7 * 40) + 1);
        Assert.Equal(3, Told().Count(told => (string?)told["event"] == "release"));
        Assert.InRange(Told().FindIndex(told => (string?)told["owner"] == Other), 0, 2);
        Assert.InRange(Told().Count, 8, 9);
    }

    private List<JsonNode> Told() =>
        File.Exists(Events) ? [.. File.ReadAllText(Events).Split('\n').SkipLast(1).Select(line => JsonNode.Parse(line)!)] : [];
}
