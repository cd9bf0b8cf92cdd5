using TokenManager.Core.Credentials;
using TokenManager.Core.Delivery;
using TokenManager.Core.Holds;
using TokenManager.Core.Jobs;
using TokenManager.Core.Logins;
using TokenManager.Core.Renewal;
using TokenManager.Core.State;
using TokenManager.Core.Views;

namespace TokenManager.Core;

/// <summary>All that the daemon does for one owner. Whoever holds this has been allowed to act for them.</summary>
public sealed class OwnerServices
{
    // A caller in a loop must not fill its owner's share of the audit trail with refusals.
    private const int AuditedRefusalsInAMinute = 60;

    private (long Minute, int Count) refusals;

    internal OwnerServices(Owner owner, BrokerContext broker)
    {
        Context = new OwnerContext(owner, broker);
        Credentials = new CredentialKeeper(Context);
        var installer = new LoginInstaller(Context, Credentials);
        (Logins, Imports) = (new LoginRunner(Context, installer), new Importer(Context, installer));
        (Jobs, Tokens, Status) = (new JobKeeper(Context), new TokenDispenser(Context), new Reporter(Context));
        (Tickets, Watches) = (new TicketKeeper(Context, Tokens), new TokenWatcher(Context, Tokens));
        Needs = new NeedDeriver(Context);
        RenewalSweep = new OwnerSweep(Context, RenewalScheduler.RenewDue);
        CredentialSweep = new OwnerSweep(Context, new CredentialMaintenance(Context, Credentials).Sweep);
        JobSweep = new OwnerSweep(Context, state =>
        {
            HoldEvaluator.ReviewRunning(state);
            Abandonment.EndAbandoned(state);
        });
    }

    public Owner Owner => Context.Owner;

    public LoginRunner Logins { get; }

    public Importer Imports { get; }

    public CredentialKeeper Credentials { get; }

    public JobKeeper Jobs { get; }

    public TokenDispenser Tokens { get; }

    public TokenWatcher Watches { get; }

    public NeedDeriver Needs { get; }

    public TicketKeeper Tickets { get; }

    public Reporter Status { get; }

    internal OwnerContext Context { get; }

    internal OwnerSweep RenewalSweep { get; }

    internal OwnerSweep CredentialSweep { get; }

    internal OwnerSweep JobSweep { get; }

    /// <summary>
    /// Records whether a provider's list of owners has this owner. If not, the owner's tokens there are dropped at once.
    /// </summary>
    public void SetListed(Name provider, bool isListed)
    {
        using var _ = Context.Lock(out var state);
        if (isListed ? state.Unlisted.Remove(provider) : state.Unlisted.Add(provider))
        {
            state.Tokens.Reset(slot => slot.Key.Need.Credential.Provider == provider);
            HoldEvaluator.ReviewAll(state);
        }
    }

    public void AuditRefusal(Caller caller, string call, Refusal refusal, JobId? job)
    {
        using var _ = Context.Lock(out var state);
        var minute = (long)state.Clock.Uptime.TotalMinutes;
        refusals = (minute, refusals.Minute == minute ? refusals.Count + 1 : 1);
        if (refusals.Count <= AuditedRefusalsInAMinute)
        {
            var last = refusals.Count == AuditedRefusalsInAMinute ? " (further refusals in this minute are not recorded)" : "";
            state.Audit(AuditAction.Refusal, caller, $"{call}: {refusal.Message}{last}", refusal.Credential, job);
        }
    }
}
