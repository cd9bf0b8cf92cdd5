using TokenManager.Core.Holds;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

internal static class CredentialChanges
{
    /// <summary>
    /// Brings a credential's tokens and jobs up to date after any change to it: a login, a logout, a corrected grant, a lapse
    /// or its end, whether it happened in this daemon or in another that shares the store.
    /// </summary>
    /// <param name="keepTokens">True if the access tokens at hand may be served until they expire.</param>
    public static void Propagate(OwnerState state, CredentialKey key, bool keepTokens)
    {
        state.Credentials.GetValueOrDefault(key)?.Subjects.Clear();
        if (keepTokens)
        {
            state.Tokens.RetryFailed(key);
        }
        else
        {
            state.Tokens.Reset(slot => slot.Key.Need.Credential == key);
        }

        HoldEvaluator.Review(state, key);
        RenewalScheduler.RenewDue(state);
        state.CredentialChanged();
    }
}
