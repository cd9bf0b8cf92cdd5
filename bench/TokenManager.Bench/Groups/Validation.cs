namespace TokenManager.Bench;

/// <summary>Checking a token at the data, beside scitokens-cpp.</summary>
internal static class Validation
{
    public static async Task MeasureAsync(Report report)
    {
        List<string[]> lines = [];
        for (var round = 0; round < Sample.Rounds; round++)
        {
            var said = (await RunningProgram.RunAsync([$"{Programs.Repository}/bench/validation/round.sh"])).Succeeded();
            lines.AddRange(said.Split('\n').Select(line => line.Split('\t')));
        }

        var rates = lines.ToLookup(line => (Checker: line[0], Tokens: line[1]), line => Site.Number(line[2]));
        foreach (var ours in rates.Where(rate => rate.Key.Checker != "scitokens-cpp"))
        {
            var (checker, tokens) = ours.Key;
            report.Compare(
                $"{checker}, {tokens} tokens", new(ours), "scitokens-cpp", new(rates[("scitokens-cpp", tokens)]), "/s");
        }
    }
}
