using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.Switching;

/// <summary>Shows an operator which of HTCondor's own settings a switch changes.</summary>
internal static class SwitchReport
{
    // Token Manager's own settings are left out, and so are those that differ between any two readings.
    private static readonly string[] LeftOut = ["PID", "PPID", "LOCAL_CONFIG_DIR", "CONFIG_ROOT", "PERIODIC_CHECKPOINT"];

    public static IEnumerable<string> Changes(PoolSettings before, PoolSettings after) => before.Names
        .Union(after.Names, StringComparer.OrdinalIgnoreCase).Except(LeftOut).Order(StringComparer.OrdinalIgnoreCase)
        .Where(name => !string.Equals(before[name], after[name], StringComparison.OrdinalIgnoreCase)
            && !name.Replace("_", "").Contains("TokenManager", StringComparison.OrdinalIgnoreCase))
        .Select(name => $"  {name}: {Show(before[name])} -> {Show(after[name])}");

    private static string Show(string? value) => value is null ? "(not set)" : Printable.Line(value, 200);
}
