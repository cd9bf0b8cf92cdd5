using Grpc.Core;
using TokenManager.Core;
using TokenManager.Daemon.Accounts;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;

namespace TokenManager.Daemon.Callers;

/// <summary>
/// One call in progress. A service method reaches an owner only through here, where <see cref="RpcPermissions"/> is applied.
/// </summary>
internal sealed class Call(Peer peer, Caller caller, RpcPermission permission, Broker broker, LiveConfiguration configuration)
{
    /// <summary>The header in which an account of several schedulers names the one that it speaks as.</summary>
    public const string SchedulerHeader = "tokenmanager-scheduler";

    private static readonly uint DaemonUid = Libc.geteuid();

    // The privileges on which this call rests. A stream ends when the caller has lost them.
    private Privileges used = Privileges.Anyone;

    public Caller Caller => caller;

    /// <summary>Whose audit trail a refusal goes to.</summary>
    public OwnerServices? Concerned { get; private set; }

    public JobId? Job { get; set; }

    public OwnerServices Own => Concerned = broker.For(caller.Account);

    public DaemonConfiguration Settings => configuration.Current;

    public bool MayActForOthers => (PrivilegesOf(caller) & permission.ForOthers) != 0;

    private AccountDirectory Directory => configuration.Directory;

    public static Call Of(ServerCallContext context) => (Call)context.GetHttpContext().Items[typeof(Call)]!;

    public void RequirePermissionToCall() => Require(permission.ToCall, permission.Action, "");

    /// <summary>The caller, if no other owner is named; else that owner, if the caller may act for others.</summary>
    public async ValueTask<OwnerServices> OwnerAsync(string name)
    {
        if (name.Length == 0 || name == caller.Account.Name)
        {
            return Own;
        }

        RequireForOthers("act for another owner");
        var found = await Directory.OwnerNamedAsync(name);

        // The calls that operators may make can still see and clear away what a deleted account has left behind.
        return Concerned = found.Refusal is { Reason: Reason.NotFound } && permission.ForOthers.HasFlag(Privileges.Operator)
            && broker.Owners.FirstOrDefault(other => other.Owner.Name == name) is { } left
                ? left
                : broker.For(found.OrRefuse());
    }

    public async ValueTask<IEnumerable<OwnerServices>> OwnersAsync(string name, bool all)
    {
        if (!all || name.Length > 0)
        {
            return [await OwnerAsync(name)];
        }

        RequireForOthers("act for all owners");
        return broker.Owners;
    }

    public void RequireForOthers(string action) =>
        Require(permission.ForOthers, action, "leave the owner out to act for yourself, or ");

    /// <summary>For streams, before each message: a reload may have taken away the privilege on which the stream rests.</summary>
    public async ValueTask StillAllowedAsync()
    {
        if (used != Privileges.Anyone)
        {
            var now = (await peer.IdentifyAsync(configuration, caller.Scheduler?.ToString())).OrRefuse();
            ((PrivilegesOf(now) & used) == used ? null : Denial(used, "go on watching", "")).OrRefuse();
        }
    }

    /// <summary>For what takes longer the more jobs there are.</summary>
    public Task<T> ReadManyAsync<T>(Func<T> read, CancellationToken cancellation) => peer.Quota.Bulk.RunAsync(read, cancellation);

    /// <summary>Refuses a login at a provider that lists its owners and not this one.</summary>
    public async Task RequireListedAsync(Owner owner, Name provider)
    {
        if (configuration.Current.Providers.FirstOrDefault(p => p.Policy.Name == provider)?.Owners is { } listed
            && !await IsAmongAsync(owner, listed))
        {
            throw new RefusedException(new Refusal(
                Reason.NotAllowed,
                $"{owner} may not log in at {provider}",
                $"ask the operator to add the account to owners in [providers.{provider}]"));
        }

        broker.For(owner).SetListed(provider, true);
    }

    /// <param name="listed">Accounts and @groups; null for everyone.</param>
    public async Task<bool> IsAmongAsync(Owner owner, IReadOnlyList<string>? listed) =>
        listed is null || (await Directory.LookUpAsync<bool>(() => new AccountList(listed).Contains(owner))).OrRefuse();

    private static Privileges PrivilegesOf(Caller who) => Privileges.Anyone
        | (who.IsScheduler ? Privileges.Scheduler : 0)
        | (who.IsOperator ? Privileges.Operator : 0)
        | (who.Account.Uid == 0 || who.Account.Uid == DaemonUid ? Privileges.Service : 0);

    private void Require(Privileges allowed, string action, string alternative)
    {
        var held = PrivilegesOf(caller) & allowed;
        used = held != 0 ? held : throw new RefusedException(Denial(allowed, action, alternative));

        // An operator sees all that a scheduler does, so the stream of one who is both rests on that privilege alone.
        used = used.HasFlag(Privileges.Operator) ? Privileges.Operator : used;
    }

    private Refusal Denial(Privileges allowed, string action, string alternative) =>
        allowed.HasFlag(Privileges.Scheduler) && !caller.IsScheduler && peer.Schedulers.Count > 1
            ? new Refusal(
                Reason.NotAllowed,
                $"{caller.Account} is an account of several schedulers ({Text.List(peer.Schedulers)}), and the call names none",
                $"name one with tokenctl --scheduler, in $TOKEN_MANAGER_SCHEDULER, or in the header {SchedulerHeader}")
            : new Refusal(Reason.NotAllowed, $"{caller.Account} may not {action}", (allowed & ~Privileges.Service) switch
            {
                Privileges.Nobody => "report this as a fault in the daemon",
                Privileges.Scheduler => $"{alternative}use an account listed in schedulers",
                Privileges.Operator => "use an account listed in operators",
                _ => $"{alternative}use an account listed in schedulers or operators",
            });
}
