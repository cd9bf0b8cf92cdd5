using System.Xml.Linq;

namespace TokenManager.Bench;

/// <summary>One bar for each ratio to a peer, on a logarithmic axis.</summary>
internal static class Plot
{
    private const int Width = 920, Row = 26, Even = 560, Decade = 100;
    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    public static string Draw(IReadOnlyList<(string Work, double Ratio)> ratios)
    {
        var bottom = Row * (ratios.Count + 1);
        var grid = Enumerable.Range(-1, 5).SelectMany(power => new[]
        {
            Shape("rect", $"x={X(Math.Pow(10, power))} y={Row} width=1 height={bottom - Row} fill=#ccc"),
            Shape("text", $"x={X(Math.Pow(10, power))} y={bottom + 16} text-anchor=middle", $"{Math.Pow(10, power):0.#}×"),
        });
        var bars = ratios.SelectMany((bar, i) => new[]
        {
            Shape("text", $"x=8 y={(Row * (i + 1)) + 17}", bar.Work),
            Shape(
                "rect",
                $"x={Math.Min(Even, X(bar.Ratio))} y={(Row * (i + 1)) + 5} width={Math.Abs(X(bar.Ratio) - Even)} height=16 "
                    + $"fill={(bar.Ratio >= 1 ? "#2b6cb0" : "#c05621")}"),
            Shape("text", $"x={Math.Max(Even, X(bar.Ratio)) + 6} y={(Row * (i + 1)) + 17}", $"{Sample.Figure(bar.Ratio)}×"),
        });
        return Shape(
            "svg",
            $"width={Width} height={bottom + Row} font-family=sans-serif font-size=13",
            Shape("rect", "width=100% height=100% fill=#fff"),
            Shape("text", "x=8 y=17 font-weight=bold", "Token Manager : peer. To the right of 1×, Token Manager is ahead."),
            grid,
            bars) + "\n";
    }

    private static int X(double ratio) => Even + (int)(Decade * Math.Log10(ratio));

    private static XElement Shape(string name, string attributes, params object[] content) =>
        new(Svg + name, attributes.Split(' ').Select(pair => pair.Split('=')).Select(p => new XAttribute(p[0], p[1])), content);
}
