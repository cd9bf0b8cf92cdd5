using TokenManager.Bench;

var groups = new Dictionary<string, Func<Report, Task>>
{
    ["tokens"] = Tokens.MeasureAsync,
    ["renewal"] = Renewal.MeasureAsync,
    ["jobs"] = report => Workflow.MeasureAsync(report, 100_000),
    ["million"] = report => Workflow.MeasureAsync(report, 1_000_000),
    ["neighbours"] = Neighbours.MeasureAsync,
    ["transfers"] = Transfers.MeasureAsync,
    ["validation"] = Validation.MeasureAsync,
    ["soak"] = _ => Soak.MeasureAsync(),
    ["week"] = _ => Week.MeasureAsync(),
};
if (args.FirstOrDefault(name => !groups.ContainsKey(name)) is { } unknown)
{
    Console.Error.WriteLine($"error: there is no group named {unknown}; there are: {string.Join(' ', groups.Keys)}");
    return 2;
}

var results = new Report();
foreach (var name in args.Length > 0 ? args : [.. groups.Keys])
{
    Console.WriteLine($"\n== {name}");
    await groups[name](results);
}

File.WriteAllText(Path.Combine(Programs.Repository, "artifacts/bench/ratios.svg"), Plot.Draw(results.Ratios));
return 0;
