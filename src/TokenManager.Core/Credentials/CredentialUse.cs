namespace TokenManager.Core;

internal static class CredentialUse
{
    private static readonly TimeSpan Precision = TimeSpan.FromHours(1);

    /// <summary>Puts off the credential's retirement. Call under the account's lock.</summary>
    public static void Note(OwnerState account, Credential credential)
    {
        var now = account.Clock.Now;
        if (account.Broker.Provider(credential.Key.Provider).Ok(out var provider, out _)
            && (now - credential.Record.UsedAt).Duration() > Spans.Min(Precision, provider.Policy.RetireAfter / 10))
        {
            account.Save(credential, credential.Record with { UsedAt = now });
        }
    }
}
