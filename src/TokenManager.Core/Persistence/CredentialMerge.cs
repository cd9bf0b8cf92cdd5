namespace TokenManager.Core.Persistence;

/// <summary>Applies one daemon's change to a credential that another may have changed since.</summary>
public static class CredentialMerge
{
    /// <param name="stored">What the store has now.</param>
    /// <param name="change">A save or a deletion of that credential.</param>
    /// <returns>What the store is to have.</returns>
    public static CredentialRecord? Apply(CredentialRecord? stored, Change change) => change switch
    {
        Change.SaveCredential(var login, null) => login,
        Change.SaveCredential(var after, { } before) when stored?.LoginId == before.LoginId => Merge(stored, before, after),
        Change.DeleteCredential delete when delete.Login is null || delete.Login == stored?.LoginId => null,

        // It was meant for a login that has been replaced or deleted.
        _ => stored,
    };

    private static CredentialRecord Merge(CredentialRecord stored, CredentialRecord before, CredentialRecord after)
    {
        var merged = stored with
        {
            Grant = after.Grant == before.Grant ? stored.Grant : after.Grant,
            UsedAt = after.UsedAt == before.UsedAt ? stored.UsedAt : after.UsedAt,
            ExpiryAnnounced = stored.ExpiryAnnounced || after.ExpiryAnnounced,
        };

        // The outcome of a refresh counts only while the token that was sent is the stored one. So a daemon that wakes up late
        // can neither overwrite a newer token nor lapse it.
        if (!Secret.AreEqual(stored.RefreshToken, before.RefreshToken))
        {
            return merged;
        }

        var sends = stored.UnansweredSends + after.UnansweredSends - before.UnansweredSends;
        return (after.RefreshToken, after.RefreshedAt, after.Lapse) == (before.RefreshToken, before.RefreshedAt, before.Lapse)
            ? merged with { UnansweredSends = Math.Max(0, sends) }
            : after with { Grant = merged.Grant, UsedAt = merged.UsedAt, ExpiryAnnounced = merged.ExpiryAnnounced };
    }
}
