namespace TokenManager.HTCondor;

/// <summary>The tokens of the phase that the plugin is working in, and where each may be sent. They stay in its memory.</summary>
internal sealed class TransferTokens(Lazy<NodeRun> run, Phase phase, TimeProvider time)
{
    private GetRunTokenResponse? reply;
    private long askedAt;

    public Phase Phase => phase;

    public NodeWaits Waits => run.Value.Waits;

    public string SubmitCommand => phase == Phase.StageOut ? "stage_out_token" : "stage_in_token";

    /// <summary>
    /// Whether an audience names the server: by an https URL or by its bare name. An audience with no port covers all of a
    /// host's. One that is for any server covers the server that the job named, and none that this one redirects to.
    /// </summary>
    public static bool Covers(string audience, Uri server, Uri named)
    {
        if (audience is "ANY" or "https://wlcg.cern.ch/jwt/v1/any")
        {
            return server.Authority == named.Authority;
        }

        // Under a scheme that has no default port, it shows whether one is written.
        var rest = audience.StartsWith("https://", StringComparison.OrdinalIgnoreCase) ? audience["https://".Length..] : audience;
        return !rest.Contains("://", StringComparison.Ordinal)
            && Uri.TryCreate($"audience://{rest}", UriKind.Absolute, out var meant) && meant.UserInfo == ""
            && meant.Host.Equals(server.Host, StringComparison.OrdinalIgnoreCase)
            && (meant.Port == -1 || meant.Port == server.Port);
    }

    public static bool MaySend(AccessToken token, Uri server, Uri named) =>
        token.Audiences.Any(audience => Covers(audience, server, named));

    /// <summary>The tokens whose audience is the URL's server, renewed once a third of their time has gone.</summary>
    public async Task<List<AccessToken>> ForAsync(Uri url)
    {
        if (reply?.ValidFor is not { } validFor || time.GetElapsedTime(askedAt) > validFor.ToTimeSpan() / 3)
        {
            (reply, askedAt) = (await run.Value.GetTokensAsync(phase), time.GetTimestamp());
        }

        if (reply.Tokens.Where(token => MaySend(token, url, url)).ToList() is [_, ..] fitting)
        {
            return fitting;
        }

        var audiences = reply.Tokens.SelectMany(token => token.Audiences).Distinct().DefaultIfEmpty("no audience");
        throw new BadInputException(
            reply.Tokens.Count == 0
                ? $"the job has no {SubmitCommand}"
                : $"no token was sent to {url.Authority}, because {SubmitCommand} is for {string.Join(' ', audiences)}",
            $"write: {SubmitCommand} = PROVIDER SCOPE for https://{url.Authority}");
    }

    /// <summary>Makes the next file ask the daemon again.</summary>
    public void Forget() => reply = null;
}
