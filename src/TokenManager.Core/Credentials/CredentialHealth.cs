namespace TokenManager.Core;

/// <summary>
/// Draws the consequences of a failure short of a lapse, for a credential and its jobs. Each method takes the account's lock.
/// </summary>
internal sealed class CredentialHealth(OwnerState account, HoldEvaluator holds)
{
    /// <summary>The call was not made, because its credential or its job changed while it waited.</summary>
    public static Refusal Superseded { get; } = new(
        Reason.DaemonUnavailable, "the login or the job changed during the request", "try again");

    private Clock Clock => account.Clock;

    /// <summary>The credential's provider, or why it is not to be called just now.</summary>
    public Result<Provider> Ready(Credential credential, Func<bool>? stillWanted = null) =>
        Ready(credential, stillWanted, evenIfLapsed: false);

    public Result<Provider> ReadyForProbe(Credential credential, Func<bool> stillWanted) =>
        Ready(credential, stillWanted, evenIfLapsed: true);

    /// <summary>The issuer has accepted the login.</summary>
    /// <param name="probe">The probe that it gave a token for, if it was one.</param>
    public void Answered(Credential credential, TokenAsk? probe = null)
    {
        using var _ = account.Lock();
        (credential.WorkingProbe, credential.ProbeWarning) = (probe ?? credential.WorkingProbe, null);
        Recovered(credential);
    }

    /// <summary>The provider's fault. The credential is kept, and rests.</summary>
    public Refusal LastTransientFailure(Credential credential, Provider provider, IssuerFault fault)
    {
        using var _ = account.Lock();
        return Cooldown(credential, Refusals.Transient(provider.Policy.Name, fault) with { Credential = credential.Key });
    }

    /// <summary>
    /// A failure with no verdict in it, at an issuer that answers otherwise. The login rests only once different requests have
    /// failed in a row, so that one need's failure does not keep tokens from the others.
    /// </summary>
    public Refusal Unexplained(Credential credential, Provider provider, IssuerFault fault, TokenAsk sent)
    {
        using var _ = account.Lock();
        var followsLogin = credential.FailedAsk is { } before && (before != sent || credential.LastTransientFailure is not null);
        credential.FailedAsk = sent;
        return fault.Kind is FaultKind.ClientRejected or FaultKind.Unsupported
            ? Cooldown(credential, Refusals.Transient(provider.Policy.Name, fault) with { Credential = credential.Key })
            : followsLogin ? Cooldown(credential, Doubt(credential.Key, fault))
            : Refusals.RequestFails(credential.Key, sent, fault);
    }

    /// <summary>The issuer has refused the login a few times with no word of why.</summary>
    public Refusal MayBeDead(Credential credential, IssuerFault fault)
    {
        using var _ = account.Lock();
        return Cooldown(credential, Doubt(credential.Key, fault));
    }

    /// <summary>The issuer gives nothing that a probe may ask for. That is shown, and stands in nobody's way.</summary>
    public Refusal ProbesRefused(Credential credential, IssuerFault fault)
    {
        using var _ = account.Lock();
        Recovered(credential);
        credential.ProbeWarning = $"your login at {credential.Key} cannot be probed or kept alive: {fault.Message}";
        return new Refusal(Reason.NeedRefused, credential.ProbeWarning, "run: tokenctl status", credential.Key);
    }

    private Result<Provider> Ready(Credential credential, Func<bool>? stillWanted, bool evenIfLapsed)
    {
        using var _ = account.Lock();
        if (account.Broker.Background.Stopping.IsCancellationRequested)
        {
            return Refusals.Stopping;
        }

        if (!account.Has(credential) || stillWanted?.Invoke() == false)
        {
            return Superseded;
        }

        if (!account.Broker.Provider(credential.Key.Provider).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        var record = credential.Record;
        var mayAsk = record.MayBeSent && record.Client == provider.Policy.Client
            && !account.Unlisted.Contains(provider.Policy.Name)
            && (evenIfLapsed || record.Lapse is not { IsSuspected: false });
        refusal = (mayAsk ? null : account.Grants.Unusable(credential.Key))
            ?? (Clock.Uptime < credential.Backoff.Until ? credential.LastTransientFailure : null)
            ?? (provider.Cooldown is var (cause, _) ? cause with { Credential = credential.Key } : null);
        return refusal is null ? provider : refusal;
    }

    private Refusal Doubt(CredentialKey key, IssuerFault fault)
    {
        var doubt = account.Grants.WithLogin(
            Reason.IssuerOutage,
            $"your login at {key} gets no token, though the issuer answers other requests: {fault.Message}",
            key);
        return doubt with { Remedy = $"it is tried again by itself. If this goes on, the login may be dead; {doubt.Remedy}" };
    }

    private Refusal Cooldown(Credential credential, Refusal cause)
    {
        credential.Backoff = credential.Backoff.After(Clock.Uptime);
        return credential.LastTransientFailure = cause;
    }

    private void Recovered(Credential credential)
    {
        credential.AnsweredAt = Clock.Uptime;
        (credential.LastTransientFailure, credential.Backoff, credential.FailedAsk) = (null, default, null);
        if (credential.OutageHoldsJobs)
        {
            credential.OutageHoldsJobs = false;
            holds.Review(credential.Key);
        }
    }
}
