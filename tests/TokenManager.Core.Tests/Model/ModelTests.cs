using System.Collections.Concurrent;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

/// <summary>
/// Drives three owners' logins, jobs and phases, with time, crashes and faults, in a seeded random order, also while the issuer
/// has a request in hand. It holds the rules after each step.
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

    // The only refresh tokens that may be sent although they are spent: those whose successor never became durable.
    private readonly ConcurrentDictionary<string, bool> unanswered = [];

    // The refreshes that the issuer refused without acting on them, and those that met an outage.
    private readonly ConcurrentDictionary<IssuerRequest, bool> isRefusal = [];
    private Random random = null!;
    private OwnerModel[] owners = [];
    private IDisposable? fault;
    private int requestsSeen;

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
        owners = [new(this, Alice), new(this, Bob), new(this, new User(this, new Owner("carol", 1003)))];
        try
        {
            for (var step = 0; step < 300; step++)
            {
                await StepAsync(Pick(owners), $"{random.Next(5)}");
                await CheckAsync();
            }

            // Holds end when their cause does: with the issuer back and a login each, every job can run to its end.
            fault?.Dispose();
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

    private async Task StepAsync(OwnerModel owner, string job, bool isInterleaved = false)
    {
        var phase = Pick(Enum.GetValues<Phase>());
        (string What, Func<Task> Do) step = random.Next(isInterleaved ? 48 : 100) switch
        {
            < 10 => ("logs in", () => owner.LoginAsync(Pick([Everything, Everything, Everything, Read]))),
            < 12 => ("is revoked", () => Task.Run(() => Issuer.Revoke(owner.Name))),
            < 26 => ($"adds {job}", () => owner.AddAsync(job, Pick(Declarations))),
            < 45 => ($"moves {job} to {phase}", () => owner.MoveAsync(job, phase)),
            < 48 => ($"ends {job}", () => owner.EndAsync(job)),
            < 49 => ("logs out", owner.LogoutAsync),
            < 59 => ($"asks for {job}'s token", () => owner.AskAsync(job, null)),
            < 63 => ($"asks for {job}'s {phase} token", () => owner.AskAsync(job, phase)),
            < 73 => ($"meets a slow issuer, with {job} in {phase}", () => InterleaveAsync(owner, job, phase)),
            < 75 => ("meets a kill", () => KillAndRestartAsync()),
            < 76 => ($"meets a full disk, with {job}", () => FillDiskAsync(owner, job, phase)),
            < 78 => ("meets a lost answer", LoseAnswerAsync),
            < 85 => (fault is null ? "meets a fault" : "sees the fault end", () => ToggleFaultAsync(owner)),
            _ => ("waits", WaitAsync),
        };
        story.Add($"{Text.Time(Time.GetUtcNow())} {(isInterleaved ? "meanwhile " : "")}{owner.Name} {step.What}");
        await step.Do();
    }

    // The issuer has acted on a request and keeps its answer back, while other things happen.
    private async Task InterleaveAsync(OwnerModel owner, string job, Phase phase)
    {
        var caught = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        var released = new TaskCompletionSource();
        Task asked;
        using (Issuer.Always(
            Mishaps.WaitAfter(() =>
            {
                caught.TrySetResult();
                return released.Task;
            }),
            request => fault is null && (request.IsRefresh || request.IsExchange)))
        {
            await owner.MoveAsync(job, phase);
            asked = owner.AskAsync(job, null);
            await Task.WhenAny(asked, caught.Task);
            for (var steps = caught.Task.IsCompleted ? random.Next(1, 4) : 0; steps > 0; steps--)
            {
                var who = random.Next(4) == 0 ? Pick(owners) : owner;
                await StepAsync(who, Pick([job, $"{random.Next(5)}"]), isInterleaved: true);
                await CheckAsync(isSettled: false);
            }
        }

        released.SetResult();
        await asked;
    }

    private async Task FillDiskAsync(OwnerModel owner, string job, Phase phase)
    {
        Store.IsFull = true;
        await owner.BeRefusedAsync(job, Pick(Declarations), phase, random.Next(3));
        await Broker.IdleAsync();
        Store.IsFull = false;
        await Eventually.TrueAsync(() => Broker.StoreProblem is null);
    }

    private async Task LoseAnswerAsync()
    {
        var hasFault = fault is not null;
        using var some = Issuer.Always(
            Mishaps.DropAfter,
            request => !hasFault && request.IsRefresh && Issuer.Refreshes.Count % 2 == 0
                && unanswered.TryAdd(request["refresh_token"]!, true));
        await WaitAsync();
    }

    private Task ToggleFaultAsync(OwnerModel owner)
    {
        fault?.Dispose();
        fault = fault is not null ? null : random.Next(5) switch
        {
            // The issuer's database has failed, and it calls every token dead.
            0 => Issuer.Always(Mishaps.Error("invalid_grant"), request => request.IsRefresh && isRefusal.TryAdd(request, true)),

            // One owner is suspended.
            1 => Issuer.Always(
                Mishaps.Error("access_denied", Pick([400, 401])),
                request => Issuer.SubjectOf(request["refresh_token"]) == owner.Name && isRefusal.TryAdd(request, true)),
            _ => Issuer.Always(
                Pick([Mishaps.Reply(503), Mishaps.DropBefore, Mishaps.Error("invalid_client", 401)]),
                request => request.Endpoint != "discovery" && isRefusal.TryAdd(request, false)),
        };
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

    private async Task CheckAsync(bool isSettled = true)
    {
        await (isSettled ? SettleAsync() : Task.CompletedTask);
        var requests = isSettled ? Issuer.Requests.Skip(requestsSeen).ToList() : [];
        requestsSeen += requests.Count;

        // Rule 5: a spent token is sent only to recover a lost answer, and nothing outside the grant is asked for.
        Assert.DoesNotContain(requests, request => request.SentSpentToken && !unanswered.ContainsKey(request["refresh_token"]!));
        Assert.DoesNotContain(requests, request => request.Error is "invalid_scope" or "invalid_target");

        // Rule 7: only the provider's own fault shows to everyone.
        Assert.DoesNotContain("access_denied", Broker.Providers.Single().Problem?.Message ?? "");

        var events = await EventsAsync();
        foreach (var owner in owners)
        {
            var own = requests.FindAll(request => (request.Subject ?? Issuer.SubjectOf(request["refresh_token"])) == owner.Name);
            if (isSettled)
            {
                owner.CheckRequests(own, Verdict);
            }

            owner.CheckJobs(events);
        }
    }

    private bool? Verdict(IssuerRequest refresh) =>
        isRefusal.TryGetValue(refresh, out var refused) ? (refused ? false : null)
        : refresh.Error == "invalid_grant" ? false
        : unanswered.ContainsKey(refresh["refresh_token"]!) ? null
        : true;
}
