namespace TokenManager.Core.Tests;

/// <summary>
/// Drives logins, jobs, phases, time, crashes and issuer faults in a seeded random order, and holds the rules after each step.
/// </summary>
public sealed class ModelTests : Rig
{
    private static readonly Declaration[] Declarations =
        [
            Declare(),
            Declare(isolation: Isolation.Job),
            Declare(execute: null),
            Declare(stageIn: $"{Read} {Calibration}", stageOut: null)];

    private readonly List<string> story = [];
    private Random random = null!;
    private OwnerModel[] owners = [];
    private IDisposable? outage;
    private int requestsSeen;
    private int answersLost;

    public static TheoryData<int> Seeds =>
        [.. Enumerable.Range(1, int.TryParse(Environment.GetEnvironmentVariable("MODEL_SEEDS"), out var count) ? count : 8)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task Rules_hold_in_any_order_of_events(int seed)
    {
        random = new Random(seed);
        Issuer.Rules.Grace = seed % 2 == 0 ? Minutes(5) : default;
        Issuer.Rules.SpendsOnRefusal = true;
        Configure(policy => policy with { TokenExchange = seed % 4 == 3 }, Settings with { HoldGrace = OwnerModel.Grace });
        owners = [new(this, Alice), new(this, Bob)];
        try
        {
            for (var step = 0; step < 250; step++)
            {
                await StepAsync(Pick(owners), $"{random.Next(5)}");
                await CheckAsync();
            }

            // Holds end when their cause does: with the issuer back and a login each, every job can run to its end.
            outage?.Dispose();
            await PassAsync(Minutes(2));
            foreach (var owner in owners)
            {
                await owner.RecoverAsync();
            }
        }
        catch (Exception e)
        {
            throw new InvalidOperationException($"After:\n{string.Join('\n', story.TakeLast(25))}", e);
        }
    }

    private T Pick<T>(IReadOnlyList<T> items) => items[random.Next(items.Count)];

    private async Task StepAsync(OwnerModel owner, string job)
    {
        var phase = Pick(Enum.GetValues<Phase>());
        (string What, Func<Task> Do) step = random.Next(100) switch
        {
            < 9 => ("logs in", () => owner.LoginAsync(Pick([Everything, Everything, Read]))),
            < 11 => ("logs out", owner.LogoutAsync),
            < 14 => ("is revoked", () => Task.Run(() => Issuer.Revoke(owner.Name))),
            < 26 => ($"adds {job}", () => owner.AddAsync(job, Pick(Declarations))),
            < 46 => ($"moves {job} to {phase}", () => owner.MoveAsync(job, phase)),
            < 49 => ($"ends {job}", () => owner.EndAsync(job)),
            < 62 => ($"asks for {job}'s token", () => owner.AskAsync(job, null)),
            < 67 => ($"asks for {job}'s {phase} token", () => owner.AskAsync(job, phase)),
            < 70 => ("meets a kill", () => KillAndRestartAsync()),
            < 72 => ("meets a lost answer", LoseAnswerAsync),
            < 77 => (outage is null ? "meets an outage" : "sees the outage end", ToggleOutageAsync),
            _ => ("waits", WaitAsync),
        };
        story.Add($"{Text.Time(Time.GetUtcNow())} {owner.Name} {step.What}");
        await step.Do();
    }

    private async Task LoseAnswerAsync()
    {
        answersLost++;
        using var once = Issuer.Always(
            Mishaps.DropAfter, request => request.IsRefresh && !request.SentSpentToken && Issuer.Refreshes.Count % 2 == 0);
        await WaitAsync();
    }

    private Task ToggleOutageAsync()
    {
        outage?.Dispose();
        outage = outage is null
            ? Issuer.Always(
                Pick([Mishaps.Reply(503), Mishaps.DropBefore, Mishaps.Error("invalid_client", 401)]),
                request => request.Endpoint != "discovery")
            : null;
        return Task.CompletedTask;
    }

    private async Task WaitAsync()
    {
        for (var minutes = random.Next(1, 25); minutes > 0; minutes--)
        {
            await PassAsync(Minutes(1));
            await CheckAsync();
        }
    }

    private async Task CheckAsync()
    {
        await SettleAsync();
        var requests = Issuer.Requests.Skip(requestsSeen).ToList();
        requestsSeen += requests.Count;

        // Rule 5: a spent token is sent only to recover a lost answer, and nothing outside the grant is asked for.
        Assert.True(answersLost > 0 || !requests.Exists(request => request.SentSpentToken));
        Assert.DoesNotContain(requests, request => request.Error is "invalid_scope" or "invalid_target");

        var events = await EventsAsync();
        foreach (var owner in owners)
        {
            owner.Check([.. requests.Where(request => request.Subject == owner.Name)], events, lapseMayBeOurs: answersLost > 0);
        }
    }
}
