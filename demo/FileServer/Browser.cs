using System.Net;
using System.Text.RegularExpressions;

namespace TokenManager.Demo;

/// <summary>Does what a person does in a browser: signs in at tokenserver, reads the consent page, and presses Allow.</summary>
internal static partial class Browser
{
    public static async Task<int> ApproveAsync(Uri url, string account, string password)
    {
        using var http = Loopback.ClientFor(url);
        using var opened = await http.GetAsync(url);
        var page = await opened.Content.ReadAsStringAsync();
        if (opened.IsSuccessStatusCode)
        {
            page = await SubmitAsync(http, new(url, "/sign-in"), page, ("account", account), ("password", password));
        }

        if (!page.Contains("value=\"allow\""))
        {
            return Exit.With(Exit.NotAllowed, Words(page));
        }

        Console.WriteLine(Words(page));
        page = await SubmitAsync(http, new(url, "/device"), page, ("decision", "allow"));
        return page.Contains("Access allowed") ? 0 : Exit.With(Exit.Failed, Words(page));
    }

    private static async Task<string> SubmitAsync(HttpClient http, Uri action, string page, params (string, string)[] typed)
    {
        var hidden = Hidden().Matches(page).Select(m => (m.Groups["name"].Value, WebUtility.HtmlDecode(m.Groups["value"].Value)));
        using var form = new FormUrlEncodedContent(hidden.Concat(typed).ToDictionary());
        using var reply = await http.PostAsync(action, form);
        return await reply.Content.ReadAsStringAsync();
    }

    private static string Words(string page) => string.Join('\n', Paragraph().Matches(page).Select(m =>
        (m.Groups["tag"].Value == "li" ? "  - " : "") + WebUtility.HtmlDecode(Markup().Replace(m.Groups["text"].Value, ""))));

    [GeneratedRegex("""<input type="hidden" name="(?<name>[^"]*)" value="(?<value>[^"]*)">""")]
    private static partial Regex Hidden();

    [GeneratedRegex(@"<(?<tag>p|li)\b[^>]*>(?<text>.*?)</\k<tag>>")]
    private static partial Regex Paragraph();

    [GeneratedRegex(" <code>[^<]*</code>|<[^>]*>")]
    private static partial Regex Markup();
}
