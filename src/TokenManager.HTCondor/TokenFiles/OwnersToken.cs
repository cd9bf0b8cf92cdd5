namespace TokenManager.HTCondor.TokenFiles;

/// <summary>
/// An access token that its owner stored with condor_store_cred, for a service that is no provider. Jobs get it as it is. Once a
/// storer is set, the credd puts such a token into the .top file, and condor_submit asks for that file, but shadows read .use.
/// </summary>
internal sealed class OwnersToken(TokenName name, TokenFileRegistry registry)
{
    private CredentialDirectory Directory => registry.Directory;

    /// <summary>Copies a newly stored token to where shadows read it. A login is never copied.</summary>
    /// <returns>False if there is no such token.</returns>
    public bool Deliver()
    {
        if (name.Split(registry.Providers) is not null || registry.Pool.LocalIssuerNames.Contains(name.Stem)
            || registry.Pool.StockStorer is not null || registry.Pool.List("CLIENT_CREDMON_PROVIDER_NAMES").Contains(name.Stem))
        {
            return false;
        }

        if (Directory.Read(name, CredentialDirectory.Top) is not { } stored)
        {
            return Directory.Has(name, CredentialDirectory.Use);
        }

        if (stored is [] || CredmonFormats.HasLogin(stored) || CredmonFormats.IsBridges(stored))
        {
            return false;
        }

        if (Directory.WrittenAt(name, CredentialDirectory.Top) >= Directory.WrittenAt(name, CredentialDirectory.Use)
            && !stored.AsSpan().SequenceEqual(Directory.Read(name, CredentialDirectory.Use)))
        {
            Directory.Write(name, CredentialDirectory.Use, stored);
        }

        return true;
    }

    /// <returns>False if there is no such token.</returns>
    public bool PrepareForJob()
    {
        if (!Deliver())
        {
            return false;
        }

        Directory.PutOffSweep(name);
        if (!Directory.Has(name, CredentialDirectory.Top) && Directory.Read(name, CredentialDirectory.Use) is { } token)
        {
            Directory.Write(name, CredentialDirectory.Top, token);
        }

        return true;
    }
}
