using Google.Protobuf.WellKnownTypes;
using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.TokenFiles;

/// <summary>
/// Keeps one .use file fresh. The file is added to the daemon as a job that is always executing, so that the daemon renews
/// its token, and includes its scopes in the next login.
/// </summary>
internal sealed class UseFile(TokenName name, TokenFileRegistry registry)
{
    private static readonly TimeSpan ShortestPause = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan LongestCheckInterval = TimeSpan.FromSeconds(30);
    private static readonly TimeSpan Margin = TimeSpan.FromMinutes(2);

    private readonly TokenFileKeeper file = new(registry.Directory.PathOf(name, CredentialDirectory.Use));
    private Need? registered;
    private (Need Need, DateTimeOffset ExpiresAt)? written;
    private DateTimeOffset askAt;
    private TimeSpan life;
    private bool isInDaemon;
    private volatile bool isFresh;

    /// <summary>False from the first request for its token that fails.</summary>
    public bool IsFresh => isFresh;

    /// <summary>Set while the issuer fails and the file has no valid token. Login problems come as the daemon's holds.</summary>
    public Refusal? Problem { get; private set; }

    public TimeSpan Pause => isFresh ? Clamp(askAt - Now, ShortestPause, LongestPause) : LongestPause;

    private DateTimeOffset Now => registry.Time.GetUtcNow();

    /// <summary>
    /// How much life a token should have left in the file: enough for a starter that has just missed its replacement. An
    /// issuer whose tokens are too short for that is still asked at most four times in a token's life.
    /// </summary>
    public static TimeSpan Lead(TimeSpan starterPull, TimeSpan tokenLife) =>
        Clamp(starterPull + Clamp(starterPull, default, Margin), default, tokenLife * 0.75);

    public async Task RenewIfDueAsync(Need need, CancellationToken cancellation)
    {
        if (isFresh && Holds(need) && Now < askAt && askAt - Now <= LongestCheckInterval)
        {
            return;
        }

        try
        {
            await RegisterAsync(need, cancellation);
            var left = Publish(need, await GetAsync(default, cancellation));
            if (left < Lead(registry.Pool.StarterPull, life))
            {
                left = Publish(need, await GetAsync(Lead(registry.Pool.StarterPull, life), cancellation));
            }

            (askAt, isFresh, Problem) = (Now + Clamp(left / 8, ShortestPause, LongestCheckInterval), true, null);
        }
        catch (Exception e)
        {
            (registered, isFresh) = (null, false);
            Problem = Failure.Of(e) is { Reason: Reason.IssuerOutage or Reason.ClientRejected } refusal && !Holds(need)
                ? Problem ?? refusal
                : null;
            throw;
        }
    }

    /// <summary>Renews the token. If that fails in an outage, a token that is still valid is good enough.</summary>
    public async Task MakeUsableAsync(Need need, CancellationToken cancellation)
    {
        try
        {
            await RenewIfDueAsync(need, cancellation);
        }
        catch (RpcException e) when (!e.GetRefusal().NeedsLogin() && Holds(need))
        {
        }
    }

    /// <param name="evenIfInherited">Also if it was an earlier bridge that wrote the file.</param>
    public async Task WithdrawAsync(bool evenIfInherited, CancellationToken cancellation)
    {
        if (isInDaemon || (evenIfInherited && registry.Directory.Has(name, CredentialDirectory.Use)))
        {
            registry.Directory.Delete(name, CredentialDirectory.Use);
            (registered, written, isFresh, Problem) = (null, null, false, null);
            await registry.Daemon.EndAsync(name.Owner, [name.DaemonId], registry.Time, cancellation);
            isInDaemon = false;
        }
    }

    private static TimeSpan Clamp(TimeSpan span, TimeSpan least, TimeSpan most) =>
        span < least ? least : span > most ? most : span;

    private bool Holds(Need need) =>
        written is { } token && token.Need.Equals(need) && token.ExpiresAt > Now
        && registry.Directory.Has(name, CredentialDirectory.Use);

    private async Task RegisterAsync(Need need, CancellationToken cancellation)
    {
        if (need.Equals(registered))
        {
            return;
        }

        var job = new AddJobsRequest
        {
            Owner = name.Owner,
            JobIds = { name.DaemonId },
            Declaration = new() { Execute = { need } },
            AcceptHeld = true,

            // For a file that goes while no bridge is running.
            AbandonAfter = TimeSpan.FromDays(1).ToDuration(),
        };
        await registry.Daemon.ReplaceAsync(job, registry.Time, cancellation);
        isInDaemon = true;
        var start = new SetPhaseRequest { Owner = name.Owner, JobIds = { name.DaemonId }, Phase = Phase.Execute };
        await registry.Daemon.Jobs.SetPhaseAsync(start, null, registry.Time.Deadline(), cancellation);
        registered = need;
    }

    private async Task<AccessToken> GetAsync(TimeSpan minLife, CancellationToken cancellation)
    {
        var request = new GetTokenRequest { Owner = name.Owner, JobId = name.DaemonId, MinLife = minLife.ToDuration() };
        return (await registry.Daemon.Jobs.GetTokenAsync(request, null, registry.Time.Deadline(), cancellation)).Tokens[0];
    }

    /// <returns>The life that the token has left.</returns>
    private TimeSpan Publish(Need need, AccessToken token)
    {
        var expiresAt = token.ExpiresAt.ToDateTimeOffset();
        var isBare = registry.Pool.WantsBareTokens(need.Provider);
        registry.Directory.CreateFolder(name);
        var isNew = file.Write(token, isBare ? CredmonFormats.BareUse(token.Value) : CredmonFormats.Use(token, Now));
        written = (need, expiresAt);
        if (isNew)
        {
            // A new token has just been issued, so the time that it has left is about the issuer's current token lifetime.
            (var before, life) = (life, Clamp(expiresAt - Now, default, TimeSpan.MaxValue));
            var pull = registry.Pool.StarterPull;
            if (life * 0.75 < pull && (before == default || before * 0.75 >= pull))
            {
                registry.Log.TokensTooShort(registry.Directory.PathOf(name, CredentialDirectory.Use), (int)life.TotalSeconds);
            }
        }

        return expiresAt - Now;
    }
}
