using System.Text.Json.Nodes;

namespace TokenManager.Cli.Operating;

/// <summary>How doctor and probe show what they found.</summary>
internal static class FindingView
{
    public static JsonArray ToJson(IEnumerable<Finding> findings) => Json.Array(findings, finding => new JsonObject
    {
        ["check"] = finding.Check,
        ["verdict"] = finding.Verdict.Word(),
        ["message"] = finding.Message,
        ["remedy"] = Json.OrNull(finding.Remedy),
    });

    public static void Print(params IEnumerable<Finding> findings)
    {
        var page = new Page(Terminal.Screen);
        foreach (var finding in findings)
        {
            var tone = finding.Verdict switch { Verdict.Ok => Tone.Good, Verdict.Warning => Tone.Warning, _ => Tone.Bad };
            page.Problem(new Cell($"{finding.Verdict.Word(),-9}", tone), $"{finding.Check}: {finding.Message}", finding.Remedy);
        }

        page.Print();
    }
}
