using System.Buffers;

namespace TokenManager.HTCondor;

/// <summary>
/// One owner's token in the credential directory: OWNER/SERVICE or OWNER/SERVICE_HANDLE. It cannot lead out of it.
/// </summary>
internal sealed record TokenName
{
    // What the credd allows.
    private static readonly SearchValues<char> Allowed =
        SearchValues.Create("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-+=_.");

    private TokenName(string owner, string stem) => (Owner, Stem) = (owner, stem);

    public string Owner { get; }

    public string Stem { get; }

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
