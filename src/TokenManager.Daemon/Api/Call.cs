using Grpc.Core;
using TokenManager.Core;

namespace TokenManager.Daemon;

/// <summary>
/// One call in progress. A service method reaches an account only through here, where the caller's right to it is checked.
/// </summary>
internal sealed class Call(Peer peer, Caller caller, Broker broker, AccountDirectory directory, LiveConfiguration configuration)
{
    /// <summary>In which an account of several schedulers names the one that it speaks as.</summary>
    public const string SchedulerHeader = "tokenmanager-scheduler";

    private Access? used;

    public Caller Caller => caller;

    /// <summary>Whose audit trail a refusal goes to.</summary>
    public OwnerServices? Concerned { get; private set; }

    public JobId? Job { get; set; }

    public OwnerServices Own => Concerned = broker.For(caller.Account);

    public static Call Of(ServerCallContext context) => (Call)context.GetHttpContext().Items[typeof(Call)]!;

    /// <summary>The caller's own account if no other owner is named; else that owner's, if the caller has the access.</summary>
    public async ValueTask<OwnerServices> AccountAsync(string owner, Access access)
    {
        if (owner.Length == 0 || owner == caller.Account.Name)
        {
            return Own;
        }

        Require(access, "act for another owner");
        var found = await directory.OwnerNamedAsync(owner);

        // What a deleted account has left behind can still be seen and cleared away.
        return Concerned = found.Refusal is { Reason: Reason.NotFound } && access != Access.Schedule
            && broker.Owners.FirstOrDefault(account => account.Owner.Name == owner) is { } left
            ? left
            : broker.For(found.OrRefuse());
    }

    public async ValueTask<IEnumerable<OwnerServices>> AccountsAsync(string owner, bool all, Access access)
    {
        if (!all || owner.Length > 0)
        {
            return [await AccountAsync(owner, access)];
        }

        Require(access, "act for all owners");
        return broker.Owners;
    }

    public void Require(Access access, string what)
    {
        if (!caller.May(access) && access != Access.Operate && peer.Schedulers.Count > 1)
        {
            throw new RefusedException(new Refusal(
                Reason.NotAllowed,
                $"{caller.Account} is an account of several schedulers ({Text.List(peer.Schedulers)}), and the call names none",
                $"name one with tokenctl --scheduler, in $TOKEN_MANAGER_SCHEDULER, or in the header {SchedulerHeader}"));
        }

        caller.Denied(access, what).OrRefuse();
        used = access;
    }

    /// <summary>For streams, before each message: a reload may have taken away the privilege on which the stream rests.</summary>
    public async ValueTask StillAllowedAsync()
    {
        if (used is { } access)
        {
            var now = (await peer.IdentifyAsync(configuration.Current, directory, caller.Scheduler?.ToString())).OrRefuse();
            now.Denied(caller.IsOperator && access == Access.Oversee ? Access.Operate : access, "go on watching").OrRefuse();
        }
    }

    /// <summary>For what takes longer the more jobs there are.</summary>
    public Task<T> ReadManyAsync<T>(Func<T> read, CancellationToken cancellation) => peer.Quota.Bulk.RunAsync(read, cancellation);

    /// <summary>Refuses a login at a provider that lists its owners and not this one.</summary>
    public async Task RequireListedAsync(Owner owner, Name provider)
    {
        if (configuration.Current.Providers.FirstOrDefault(p => p.Policy.Name == provider)?.Owners is { } listed
            && !(await directory.LookUpAsync<bool>(() => new AccountList(listed).Contains(owner))).OrRefuse())
        {
            throw new RefusedException(new Refusal(
                Reason.NotAllowed,
                $"{owner} may not log in at {provider}",
                $"ask the operator to add the account to owners in [providers.{provider}]"));
        }

        broker.For(owner).SetListed(provider, true);
    }
}
