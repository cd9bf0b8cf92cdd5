using System.Net;
using System.Runtime.CompilerServices;
using System.Text;

namespace TokenManager.TokenServer.Pages;

/// <summary>Markup made from an interpolated string. Every hole is escaped unless it is markup itself.</summary>
[InterpolatedStringHandler]
internal readonly struct Html(int literalLength, int formattedCount)
{
    private readonly StringBuilder text = new(literalLength + (formattedCount * 16));

    public static Html Of(Html html) => html;

    public void AppendLiteral(string markup) => text.Append(markup);

    public void AppendFormatted(string? value) => text.Append(WebUtility.HtmlEncode(value));

    public void AppendFormatted(Html? markup) => text.Append(markup?.text);

    public void AppendFormatted(IEnumerable<Html> markup) => text.AppendJoin('\n', markup);

    public override string ToString() => text.ToString();
}
