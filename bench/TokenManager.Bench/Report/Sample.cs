using System.Diagnostics;

namespace TokenManager.Bench;

/// <summary>The runs of one measurement.</summary>
internal sealed class Sample(params IEnumerable<double> runs) : List<double>(runs)
{
    /// <summary>Each round measures every side once, so that the machine's moods fall on all of them alike.</summary>
    public const int Rounds = 5;

    public double Median => Quantile(0.5);

    public static async Task<double> SecondsAsync(Func<Task> work)
    {
        var watch = Stopwatch.StartNew();
        await work();
        return watch.Elapsed.TotalSeconds;
    }

    public static string Figure(double value) =>
        Math.Abs(value) >= 100 || double.IsInteger(value) ? $"{value:N0}" : $"{value:G3}";

    public double Quantile(double part) => this.Order().ElementAt((int)(part * (Count - 1)));

    public override string ToString() =>
        Count == 1 ? Figure(Median) : $"{Figure(Median)} ({Figure(this.Min())} to {Figure(this.Max())})";
}
