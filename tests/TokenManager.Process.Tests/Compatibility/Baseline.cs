namespace TokenManager.ProcessTests.Compatibility;

/// <summary>A list in tests/released/ of what users may rely on. It can only grow.</summary>
internal static class Baseline
{
    public static string PathOf(string name) => Path.Join(Programs.Repository, "tests/released", name);

    public static void Compare(string name, IEnumerable<string> facts)
    {
        var (promised, present) = (File.ReadAllLines(PathOf(name)), facts.Distinct().Order(StringComparer.Ordinal).ToList());
        var (gone, added) = (promised.Except(present).ToList(), present.Except(promised).ToList());
        Assert.True(gone is [], $"These were released, and must keep working:\n{string.Join('\n', gone)}");
        Assert.True(added is [], $"Add these to tests/released/{name}:\n{string.Join('\n', added)}");
    }
}
