using System.Text;
using System.Text.RegularExpressions;

namespace TokenManager.OAuth.Http;

/// <summary>Takes secrets out of an issuer's words. Issuers echo tokens: whole, cut short, or as they were encoded.</summary>
internal sealed partial class Scrubber(IEnumerable<string> secrets)
{
    /// <summary>The longest text that a caller asks <see cref="Clean"/> for.</summary>
    public const int MaxLimit = 2000;

    private const string Mask = "[hidden]";

    // Any run of this many characters that is also part of a secret is hidden.
    private const int Window = 12;
    private const int MaxInput = 2 * MaxLimit;

    private readonly Lazy<string[]> spellings = new(() => [.. secrets.Where(s => s.Length > 0).SelectMany(Encode).Distinct()]);

    /// <summary>One printable line, with no secret that we know and nothing that looks like one.</summary>
    public string Clean(string text, int limit = 200) => Printable.Line(TokenLike().Replace(Hide(text), Mask), limit);

    /// <summary>
    /// True if the text holds a whole secret. Use it for addresses and names, which masking would ruin. Partial and very short
    /// matches are ignored, since some tokens contain the issuer's address or the user's name.
    /// </summary>
    public bool FindsSecretIn(string text) =>
        spellings.Value.Any(secret => secret.Length >= 8 && text.Contains(secret, StringComparison.Ordinal));

    private static string[] Encode(string secret) => [secret, Uri.EscapeDataString(secret).Replace("%20", "+")];

    private string Hide(string text)
    {
        text = text[..Math.Min(text.Length, MaxInput)];
        var hidden = new bool[text.Length];
        foreach (var secret in spellings.Value)
        {
            var window = Math.Min(Window, secret.Length);
            for (var i = 0; i + window <= text.Length; i++)
            {
                if (secret.AsSpan().Contains(text.AsSpan(i, window), StringComparison.Ordinal))
                {
                    hidden.AsSpan(i, window).Fill(true);
                }
            }
        }

        var result = new StringBuilder();
        for (var i = 0; i < text.Length; i++)
        {
            if (!hidden[i])
            {
                result.Append(text[i]);
            }
            else if (i == 0 || !hidden[i - 1])
            {
                result.Append(Mask);
            }
        }

        return result.ToString();
    }

    // A JWT, or a word longer than a UUID: perhaps an earlier token of the same login.
    [GeneratedRegex(@"eyJ[\w.-]{8,}|[\w-]{40,}")]
    private static partial Regex TokenLike();
}
