using TokenManager.SciTokens;

namespace TokenManager.Kit.Transfer;

/// <summary>
/// The tokens of the phase in which files are moved, and where each may be sent.
/// </summary>
/// <param name="setting">The name under which the user declares this phase's needs, for messages.</param>
public sealed class TransferTokens(Func<Task<GetRunTokenResponse>> fetch, string setting, TimeProvider time)
{
    private readonly Lock gate = new();
    private Task<GetRunTokenResponse>? reply;
    private long askedAt;

    public string Setting => setting;

    /// <summary>True if a token that was declared by its scopes goes to the servers that its audience names.</summary>
    public bool ChoosesByAudience { get; init; }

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

    /// <summary>A token that was derived from URLs also goes to the server of its own URL, whatever its audience.</summary>
    public static bool MaySend(AccessToken token, Uri server, Uri named) =>
        (token.Target is not null && server.GetLeftPart(UriPartial.Authority) == named.GetLeftPart(UriPartial.Authority))
        || (server.Scheme == Uri.UriSchemeHttps && token.Audiences.Any(audience => Covers(audience, server, named)));

    /// <summary>The tokens that may be tried for a URL, in order. None if the URL is to be tried without one.</summary>
    public async Task<List<AccessToken>> ForAsync(DataUrl url)
    {
        var tokens = await CurrentAsync();
        var targeted =
            from token in tokens
            from prefix in token.Target?.UrlPrefixes ?? []
            let within = url.Below(DataUrl.Parse(prefix))
            where within is not null
            orderby within.Depth
            select token;
        if (!ChoosesByAudience || targeted.Any())
        {
            return [.. targeted.Take(1)];
        }

        var server = new Uri($"https://{url.Authority}");
        if (tokens.Where(token => token.Target is null && MaySend(token, server, server)).ToList() is [_, ..] fitting)
        {
            return fitting;
        }

        var audiences = tokens.SelectMany(token => token.Audiences).Distinct().DefaultIfEmpty("no audience");
        throw new BadInputException(
            tokens.Count == 0
                ? $"the job has no {setting}"
                : $"no token was sent to {url.Authority}, because {setting} is for {string.Join(' ', audiences)}",
            $"write: {setting} = PROVIDER SCOPE for https://{url.Authority}");
    }

    /// <summary>Makes the next call fetch the tokens from the daemon again.</summary>
    public void Invalidate()
    {
        using var _ = gate.EnterScope();
        reply = reply is { IsCompleted: false } ? reply : null;
    }

    // Parallel transfers share one call to the daemon. Its tokens are used for a third of their life.
    private async Task<IList<AccessToken>> CurrentAsync()
    {
        Task<GetRunTokenResponse> current;
        lock (gate)
        {
            var isStale = reply is { IsCompletedSuccessfully: true, Result.ValidFor: { } life }
                ? time.GetElapsedTime(askedAt) > life.ToTimeSpan() / 3
                : reply is not { IsCompleted: false };
            (reply, askedAt) = isStale ? (fetch(), time.GetTimestamp()) : (reply, askedAt);
            current = reply!;
        }

        return (await current).Tokens;
    }
}
