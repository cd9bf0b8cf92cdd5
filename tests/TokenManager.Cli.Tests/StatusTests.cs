using TokenManager.Cli.Jobs;
using TokenManager.Cli.Status;
using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli.Tests;

public sealed class StatusTests
{
    private static readonly DateTimeOffset Now = new(2030, 1, 2, 3, 4, 5, TimeSpan.Zero);
    private static readonly Screen Plain80 = new(80, 24, Colour: false);

    private static readonly Refusal Lapsed = new()
    {
        Reason = Reason.LoginLapsed,
        Message = "your login at ligo has lapsed: the issuer says \u001b[2J that the grant request is invalid, and gives no more",
        Remedy = $"run: tokenctl login ligo --scope \"{string.Join("  ", Enumerable.Repeat("storage.read:/frames", 8))}\"",
        Provider = "ligo",
        CredentialName = "default",
    };

    [Fact]
    public void What_is_wrong_comes_first_and_once_and_only_its_command_is_wider_than_the_screen()
    {
        var lines = new StatusPage(Report(owners: 1), Plain80).Render().Lines.ToList();

        Assert.Equal("Needs attention", lines[2]);
        Assert.StartsWith("  ! For user0: 100,000 jobs held for 5m (7.0, 7.1, ...): your login", lines[3]);
        Assert.Equal($"    {Lapsed.Remedy}", Assert.Single(lines, line => line.Length > 80));
        Assert.DoesNotContain('\e', string.Concat(lines));
    }

    [Fact]
    public void A_live_view_of_many_owners_fits_the_screen()
    {
        var page = new StatusPage(Report(owners: 500), Plain80).Render();

        Assert.InRange(page.Screenful().Sum(line => Math.Max(1, (line.Length + 79) / 80)), 20, 23);
        Assert.Contains(page.Lines, line => line.StartsWith("  and 480 more", StringComparison.Ordinal));
    }

    [Fact]
    public void A_pipe_gets_nothing_cut() => Assert.Contains(
        new StatusPage(Report(owners: 1), Screen.Pipe).Render().Lines,
        line => line.EndsWith(new string('i', 90), StringComparison.Ordinal));

    [Fact]
    public void Json_always_has_the_fixed_keys()
    {
        var running = JobView.ToJson(new Job { Phase = Phase.StageIn, AddedAt = Now.ToTimestamp() });
        var held = JobView.ToJson(new Job { Phase = Phase.Queued, Hold = new Hold { Cause = Lapsed } });

        Assert.Contains("\"phase\":\"stage-in\",\"held\":false,\"hold_reason\":null", Json.OneLine(running));
        Assert.Equal("2030-01-02T03:04:05Z", (string?)running["added_at"]);
        Assert.Equal(
            ("queued", true, Lapsed.Message, "login_lapsed"),
            ((string?)held["phase"], (bool?)held["held"], (string?)held["hold_reason"], (string?)held["hold_code"]));
    }

    private static StatusReport Report(int owners)
    {
        var names = Enumerable.Range(0, owners).Select(i => $"user{i}").ToList();
        var group = new JobGroup
        {
            Cause = Lapsed,
            Jobs = 100_000,
            JobIds = { "7.0", "7.1", "7.2" },
            Since = Now.AddMinutes(-5).ToTimestamp(),
        };
        var status = new GetStatusResponse
        {
            Caller = "root",
            IsOperator = true,
            StartedAt = Now.ToTimestamp(),
            Providers = { new ProviderStatus { Name = "ligo", Issuer = $"https://{new string('x', 90)}" } },
            Owners = { names.Select(name => new OwnerStatus { Owner = name, Held = 100_000, Holds = { group } }) },
        };
        var login = new Credential
        {
            Provider = "ligo",
            Name = "default",
            State = CredentialState.Lapsed,
            Subject = new string('i', 90),
            Problem = Lapsed,
        };
        var job = new Job { Owner = "user0", JobId = new string('j', 128), Hold = new Hold { Cause = Lapsed } };
        return new StatusReport(status, [.. names.Select(name => new Credential(login) { Owner = name })], [job], null, Now);
    }
}
