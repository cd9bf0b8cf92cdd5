using TokenManager.Core.Issuers;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class CallQueueTests
{
    private static readonly Owner[] Owners = [new("a", 1), new("b", 2), new("c", 3)];

    [Theory]
    [InlineData(1, 1)]
    [InlineData(2, 3)]
    [InlineData(3, 16)]
    public async Task Every_turn_comes_within_the_cap_and_no_lane_is_shared(int seed, int capacity)
    {
        var (random, queue) = (new Random(seed), new CallQueue(() => capacity));
        var lanes = Enumerable.Range(0, 6).Select(_ => new CallQueue.CredentialMutex()).ToArray();
        var (inLane, running) = (new int[lanes.Length], 0);

        await Task.WhenAll(
            Enumerable.Range(0, 2000).Select(_ => (Mutex: random.Next(9), Raise: random.Next(3))).ToList().Select(async call =>
        {
            var (priority, serial) = (call.Raise == 0 ? CallPriority.CallerWaits : new CallPriority(), call.Mutex < lanes.Length);
            var entering = queue.EnterAsync(Owners[call.Mutex % 3], serial ? lanes[call.Mutex] : null, priority);
            _ = call.Raise == 1 ? priority.Raise() : priority;
            using var turn = await entering;
            Assert.InRange(Interlocked.Increment(ref running), 1, capacity);
            Assert.True(!serial || Interlocked.Increment(ref inLane[call.Mutex]) == 1);
            await Task.Yield();
            Interlocked.Decrement(ref running);
            Assert.True(!serial || Interlocked.Decrement(ref inLane[call.Mutex]) == 0);
        })).WaitAsync(Eventually.Deadline);

        Assert.Equal((0, 0), (queue.Running, queue.Waiting));
    }

    [Fact]
    public async Task Ended_call_makes_room_for_another_lane_but_not_for_its_own()
    {
        var (queue, mutex) = (new CallQueue(() => 1), new CallQueue.CredentialMutex());
        var saving = await queue.EnterAsync(Owners[0], mutex, CallPriority.CallerWaits);
        var sameLane = queue.EnterAsync(Owners[0], mutex, CallPriority.CallerWaits);
        var otherLane = queue.EnterAsync(Owners[0], new CallQueue.CredentialMutex(), CallPriority.CallerWaits);

        saving.EndCall();
        (await otherLane.WaitAsync(Eventually.Deadline)).Dispose();
        Assert.Equal((0, 1), (queue.Running, queue.Waiting));

        saving.Dispose();
        using var next = await sameLane.WaitAsync(Eventually.Deadline);
        Assert.Equal((1, 0), (queue.Running, queue.Waiting));
    }

    [Fact]
    public async Task One_owners_endless_callers_do_not_keep_anothers_renewal_out()
    {
        var queue = new CallQueue(() => 1);
        var turn = await queue.EnterAsync(Owners[0], null, CallPriority.CallerWaits);
        var renewal = queue.EnterAsync(Owners[1], null, new CallPriority());

        for (var passedOver = 0; ; passedOver++)
        {
            var caller = queue.EnterAsync(Owners[0], null, CallPriority.CallerWaits);
            turn.Dispose();
            if (await Task.WhenAny(caller, renewal) == renewal)
            {
                Assert.InRange(passedOver, 1, 8);
                return;
            }

            Assert.InRange(passedOver, 0, 8);
            turn = await caller;
        }
    }
}
