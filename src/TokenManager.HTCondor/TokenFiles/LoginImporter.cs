using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.TokenFiles;

/// <summary>
/// Moves a login that the stock credmon kept, or condor_store_cred has brought, from its .top file to the daemon.
/// </summary>
internal sealed class LoginImporter(TokenName name, TokenFileRegistry registry)
{
    private CredentialDirectory Directory => registry.Directory;

    /// <summary>A transient failure is thrown, and leaves the file as it is.</summary>
    /// <param name="relied">What jobs in the queue use the file for, if any do.</param>
    /// <returns>
    /// The need with which to overwrite the file, now that its login is saved elsewhere. Null if the file has changed meanwhile.
    /// </returns>
    public async Task<Need?> RunAsync(TopFile top, byte[] content, Need? relied, CancellationToken cancellation)
    {
        Directory.PutOffSweep(name);
        var refusal = OtherClient(top.Need) ?? await SendAsync(top, cancellation);
        if (!content.AsSpan().SequenceEqual(Directory.Read(name, CredentialDirectory.Top)))
        {
            return null;
        }

        if (refusal is null)
        {
            // The .meta file holds the OAuth client's secret.
            Directory.Delete(name, CredentialDirectory.Meta);
            registry.Log.Imported(Directory.PathOf(name, CredentialDirectory.Top));
            return relied is null || relied.IsForTheSame(top.Need) ? top.Need : relied;
        }

        Directory.Write(name, CredentialDirectory.Refused, content, durable: true);
        registry.Log.SetAside(Directory.PathOf(name, CredentialDirectory.Refused), refusal.Message);

        // NotAllowed means that the owner has a login of that name, which the jobs then use. Otherwise they use the default one.
        return relied ?? (refusal.Reason == Reason.NotAllowed ? top.Need : new Need(top.Need) { CredentialName = "" });
    }

    // The daemon cannot use a refresh token of another OAuth client, and must not send one to what may be the wrong issuer.
    private Refusal? OtherClient(Need need) =>
        CredmonFormats.ClientInMeta(Directory.Read(name, CredentialDirectory.Meta)) is { } client
            && client != registry.Providers.Serving(need.Provider)?.ClientId
            ? new Refusal { Message = $"it was made for the OAuth client {client}, which is not that of {need.Provider}" }
            : null;

    /// <returns>Null once the daemon has it on disk.</returns>
    private async Task<Refusal?> SendAsync(TopFile top, CancellationToken cancellation)
    {
        var request = new ImportCredentialRequest
        {
            Owner = name.Owner,
            Provider = top.Need.Provider,
            Name = top.Need.CredentialName,
            RefreshToken = top.RevealRefreshToken(),
            Scopes = { top.Need.Scopes },
            Audiences = { SubmitLine.Words(top.Need.Audience) },
        };
        try
        {
            await registry.Daemon.Credentials.ImportCredentialAsync(request, null, registry.Time.Deadline(), cancellation);
            return null;
        }
        catch (RpcException e) when (e.GetRefusal() is
        {
            Reason: Reason.BadInput or Reason.NotAllowed or Reason.LoginLapsed or Reason.LoginFailed or Reason.IdentityChanged,
        } refusal)
        {
            return refusal;
        }
    }
}
