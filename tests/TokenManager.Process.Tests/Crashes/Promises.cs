using System.Collections.Concurrent;

namespace TokenManager.ProcessTests;

/// <summary>What the daemon has acknowledged about each thing, and what it may also have done without saying so.</summary>
internal sealed class Promises
{
    public const string Absent = "absent";

    private readonly ConcurrentDictionary<string, string[]> possible = [];
    private int acknowledged;

    public int Acknowledged => acknowledged;

    public string this[string thing] => possible.GetValueOrDefault(thing, [Absent]).Single();

    /// <summary>Until the change returns, the thing may have its old state or the new one.</summary>
    public async Task ChangeAsync(string thing, string state, Func<Task> change)
    {
        possible[thing] = [.. possible.GetValueOrDefault(thing, [Absent]), state];
        await change();
        possible[thing] = [state];
        Interlocked.Increment(ref acknowledged);
    }

    public void Check(Dictionary<string, string> found)
    {
        foreach (var thing in possible.Keys.Union(found.Keys))
        {
            var (state, allowed) = (found.GetValueOrDefault(thing, Absent), possible.GetValueOrDefault(thing, [Absent]));
            Assert.True(allowed.Contains(state), $"{thing} is {state}, but must be {string.Join(" or ", allowed)}");
            possible[thing] = [state];
        }
    }
}
