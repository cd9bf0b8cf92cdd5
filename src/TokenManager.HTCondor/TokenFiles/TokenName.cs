using System.Buffers;
using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.TokenFiles;

/// <summary>
/// One owner's token in the credential directory: OWNER/SERVICE or OWNER/SERVICE_HANDLE. Parsing rules out path traversal.
/// </summary>
internal sealed record TokenName
{
    public const int MaxTokensOfJob = 16;

    // What the credd allows.
    private static readonly SearchValues<char> Allowed =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-+=_.");

    private TokenName(string owner, string stem) => (Owner, Stem) = (owner, stem);

    public string Owner { get; }

    public string Stem { get; }

    /// <summary>To the daemon, a token's file is a job with this id.</summary>
    public string DaemonId => $"{JobKey.Prefix}{Stem}{CredentialDirectory.Use}";

    /// <param name="services">A job's OAuthServicesNeeded.</param>
    public static IEnumerable<TokenName> InJob(string owner, string services) =>
        services.Split([',', ' ', '\t'], StringSplitOptions.RemoveEmptyEntries).Distinct().Take(MaxTokensOfJob)
            .Select(token => Parse(owner, token)).OfType<TokenName>();

    /// <param name="token">As a file's stem, or as SERVICE*HANDLE in a job ad.</param>
    public static TokenName? Parse(string owner, string token) =>
        token.Replace('*', '_') is var stem && IsValid(owner) && IsValid(stem) ? new TokenName(owner, stem) : null;

    /// <summary>The stem alone does not say where the service ends, so the longest provider's name that fits is taken.</summary>
    public (ProviderStatus Provider, string Handle)? Split(IEnumerable<ProviderStatus> providers)
    {
        for (var end = Stem.Length; end > 0; end = Stem.LastIndexOf('_', end - 1))
        {
            if (providers.Serving(Stem[..end]) is { } provider)
            {
                return (provider, Stem[Math.Min(end + 1, Stem.Length)..]);
            }
        }

        return null;
    }

    public override string ToString() => $"{Owner}/{Stem}";

    private static bool IsValid(string part) =>
        part is [not '.', ..] and { Length: <= 100 } && !part.AsSpan().ContainsAnyExcept(Allowed);
}
