using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.TokenFiles;

/// <summary>
/// A request for a token of HTCondor's local issuer, whose place a self-signing provider has taken. No storer runs for it: the
/// credd leaves a .top file that says nothing, or the site adds the service to a job that did not ask for it.
/// </summary>
internal sealed class LocalIssuerRequest(TokenName name, TokenFileRegistry registry)
{
    private static readonly TimeSpan PauseAfterRefusal = TimeSpan.FromMinutes(1);

    private DateTimeOffset askAt;

    /// <summary>Null if the file is not named for a self-signing provider.</summary>
    public string? Provider => registry.Providers.Serving(name.Stem) is { SigningKey: not null } signer ? signer.Name : null;

    /// <returns>The need for all that the policy gives the owner. Null if it gives nothing.</returns>
    public async Task<Need?> AnswerAsync(CancellationToken cancellation)
    {
        if (registry.Time.GetUtcNow() < askAt && registry.Directory.Has(name, CredentialDirectory.Use))
        {
            return null;
        }

        var need = new Need { Provider = Provider! };
        try
        {
            await registry.Daemon.ValidateAsync(name.Owner, new() { Execute = { need } }, registry.Time, cancellation);
            return need;
        }
        catch (RpcException e) when (e.GetRefusal() is { Reason: Reason.NotAllowed } refusal)
        {
            // Write an empty token, as the local issuer does. If the site gives every job this token, none can run without it.
            var empty = registry.Pool.WantsBareTokens(need.Provider) ? "\n"u8 : "{\"access_token\": \"\", \"expires_in\": 0}\n"u8;
            registry.Directory.Write(name, CredentialDirectory.Use, empty);
            if (askAt == default)
            {
                registry.Log.EmptyToken(registry.Directory.PathOf(name, CredentialDirectory.Use), refusal.Message);
            }

            askAt = registry.Time.GetUtcNow() + PauseAfterRefusal;
            return null;
        }
    }
}
