namespace TokenManager.Bench;

/// <summary>Prints each result as it comes: the median, with the least and the most in brackets.</summary>
internal sealed class Report
{
    /// <summary>Above 1, Token Manager is ahead.</summary>
    public List<(string Work, double Ratio)> Ratios { get; } = [];

    public static void Line(string what, Sample sample, string unit) => Console.WriteLine($"{what}: {sample} {unit}".TrimEnd());

    public static void Line(string what, double value, string unit = "") => Line(what, new Sample(value), unit);

    /// <param name="unit">One that starts with "/" is a rate, where more is better. For any other, less is.</param>
    public void Compare(string work, Sample ours, string peer, Sample theirs, string unit)
    {
        var ratios = new Sample(ours.Zip(theirs, (a, b) => unit.StartsWith('/') ? a / b : b / a));
        Console.WriteLine($"{work}: {ours} {unit}\n  {peer}: {theirs} {unit}\n  ratio: {ratios}");
        Ratios.Add(($"{work} : {peer}", ratios.Median));
    }
}
