using TokenManager.SciTokens;

namespace TokenManager.Kit.Transfer;

/// <summary>
/// The tokens of the phase in which files are moved, and where each may be sent. They are never written to disk.
/// </summary>
/// <param name="setting">The name under which the user declares this phase's needs, for messages.</param>
public sealed class TransferTokens(Func<Task<GetRunTokenResponse>> fetch, string setting, TimeProvider time)
{
    private GetRunTokenResponse? reply;
    private long askedAt;

    public string Setting => setting;

    /// <summary>
    /// Whether an audience names the server: by an https URL or by its bare name. An audience with no port covers every port
    /// of its host. A wildcard audience covers the server that the job named, but no server to which that one redirects.
    /// </summary>
    public static bool Covers(string audience, Uri server, Uri named)
    {
        if (WildcardAudience.Is(audience))
        {
            return server.Authority == named.Authority;
        }

        // Parse with a dummy scheme, so that Uri.Port is -1 when the audience has no port. With https it would be 443.
        var rest = audience.StartsWith("https://", StringComparison.OrdinalIgnoreCase) ? audience["https://".Length..] : audience;
        return !rest.Contains("://", StringComparison.Ordinal)
            && Uri.TryCreate($"audience://{rest}", UriKind.Absolute, out var meant) && meant.UserInfo == ""
            && meant.Host.Equals(server.Host, StringComparison.OrdinalIgnoreCase)
            && (meant.Port == -1 || meant.Port == server.Port);
    }

    public static bool MaySend(AccessToken token, Uri server, Uri named) =>
        token.Audiences.Any(audience => Covers(audience, server, named));

    /// <summary>The tokens whose audience is the URL's server, fetched again after a third of their life.</summary>
    public async Task<List<AccessToken>> ForAsync(Uri url)
    {
        if (reply?.ValidFor is not { } validFor || time.GetElapsedTime(askedAt) > validFor.ToTimeSpan() / 3)
        {
            (reply, askedAt) = (await fetch(), time.GetTimestamp());
        }

        if (reply.Tokens.Where(token => MaySend(token, url, url)).ToList() is [_, ..] fitting)
        {
            return fitting;
        }

        var audiences = reply.Tokens.SelectMany(token => token.Audiences).Distinct().DefaultIfEmpty("no audience");
        throw new BadInputException(
            reply.Tokens.Count == 0
                ? $"the job has no {setting}"
                : $"no token was sent to {url.Authority}, because {setting} is for {string.Join(' ', audiences)}",
            $"write: {setting} = PROVIDER SCOPE for https://{url.Authority}");
    }

    /// <summary>Makes the next call fetch the tokens from the daemon again.</summary>
    public void Invalidate() => reply = null;
}
