using System.Globalization;

namespace TokenManager.HTCondor.JobAds;

/// <summary>
/// A job's id in the queue. Constraints name jobs only by these two numbers, so no owner's text can get into one.
/// </summary>
internal readonly record struct JobKey(int Cluster, int Proc)
{
    /// <summary>Starts the id of whatever the bridge adds to the daemon.</summary>
    public const string Prefix = "condor:";

    public string DaemonId => $"{Prefix}{this}";

    public static JobKey? Of(long? cluster, long? proc) =>
        cluster is > 0 and <= int.MaxValue && proc is >= 0 and <= int.MaxValue ? new JobKey((int)cluster, (int)proc) : null;

    public static JobKey? FromDaemonId(string id) =>
        id.StartsWith(Prefix, StringComparison.Ordinal) && id[Prefix.Length..].Split('.') is [var cluster, var proc]
            && Of(Number(cluster), Number(proc)) is { } key && key.DaemonId == id
            ? key
            : null;

    /// <summary>Matches these jobs and no cluster ad, with neighbours written as ranges.</summary>
    public static string Constraint(IEnumerable<JobKey> keys)
    {
        var ranges = new List<(JobKey First, int Last)>();
        foreach (var key in keys.Distinct().OrderBy(key => (key.Cluster, key.Proc)))
        {
            if (ranges is [.., var (first, last)] && first.Cluster == key.Cluster && last == key.Proc - 1)
            {
                ranges[^1] = (first, key.Proc);
            }
            else
            {
                ranges.Add((key, key.Proc));
            }
        }

        return Search([.. ranges]);
    }

    public override string ToString() => $"{Cluster}.{Proc}";

    // A binary search. The schedd evaluates it recursively for every job in its queue, so it must be quick and shallow.
    private static string Search(ReadOnlySpan<(JobKey First, int Last)> ranges) => ranges switch
    {
        [] => "false",
        [var (first, last)] => $"(ClusterId == {first.Cluster} && ProcId >= {first.Proc} && ProcId <= {last})",
        _ => $"({IsBefore(ranges[ranges.Length / 2].First)} "
            + $"? {Search(ranges[..(ranges.Length / 2)])} : {Search(ranges[(ranges.Length / 2)..])})",
    };

    private static string IsBefore(JobKey key) =>
        $"ClusterId < {key.Cluster} || ClusterId == {key.Cluster} && ProcId < {key.Proc}";

    private static long? Number(string text) =>
        long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) ? number : null;
}
