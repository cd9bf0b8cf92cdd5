using System.Diagnostics.CodeAnalysis;
using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.TokenFiles;

/// <summary>
/// One token of compatible mode. Its .top file is the record of what it is for, and its .use file is kept fresh while jobs
/// name it and for a day after.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "A semaphore whose wait handle is never asked for holds nothing to release")]
internal sealed class TokenFile(TokenName name, TokenFileRegistry registry)
{
    private static readonly TimeSpan KeepUnusedFor = TimeSpan.FromDays(1);
    private static readonly TimeSpan ImportPause = TimeSpan.FromSeconds(20);

    // From the storer's exit until the job is in the queue, only this reservation shows that the file is in use.
    private static readonly TimeSpan Reservation = TimeSpan.FromMinutes(1);

    private readonly UseFile use = new(name, registry);
    private readonly LocalIssuerRequest localRequest = new(name, registry);
    private readonly FailureLogger failures = new($"{name}", registry.Log);
    private readonly WakeSignal wakeUp = new(registry.Time);
    private readonly SemaphoreSlim mutex = new(1);
    private byte[]? lastRead;
    private Refusal? lastProblem;
    private Refusal? neverRequested;
    private DateTimeOffset reservedUntil;
    private int users;

    public TokenName Name => name;

    /// <summary>Null if the file is absent, is not the bridge's to serve, or still holds a login.</summary>
    /// <remarks>Read at once, or after a restart of the bridge the file's jobs would seem to need no token.</remarks>
    public Need? Need { get; private set; } = registry.Directory.Read(name, CredentialDirectory.Top) is { } content
        && CredmonFormats.ReadTop(content, name, registry.Providers) is { } top && top.RevealRefreshToken() is null
        ? top.Need
        : null;

    /// <summary>True if a job that starts now finds the file, and is not given a stale token by the bridge.</summary>
    public bool IsReady => Need is null ? Directory.Has(Name, CredentialDirectory.Use) : use.IsFresh;

    /// <summary>Why a job cannot start on this file, where the daemon would not hold the job for it.</summary>
    public Refusal? Problem => use.Problem ?? neverRequested;

    /// <summary>True from the first failure to import a login, for as long as that is in the .top file.</summary>
    public bool HoldsLogin { get; private set; }

    public bool IsGone => users == 0 && Need is null && !Directory.Has(Name, CredentialDirectory.Top);

    private CredentialDirectory Directory => registry.Directory;

    private bool IsForProvider => Name.Split(registry.Providers) is not null;

    private DateTimeOffset Now => registry.Time.GetUtcNow();

    /// <summary>True if others may rely on the file. The submission that asks is itself counted among its users.</summary>
    private bool IsReserved => users > 1 || !registry.KnowsQueue || Now < reservedUntil;

    /// <summary>Call under the registry's lock.</summary>
    public void AddUsers(int count)
    {
        users += count;
        if (users == 1 && count > 0)
        {
            Wake();
        }
    }

    public void Wake() => wakeUp.Set();

    /// <summary>One round of the file's loop, and the pause after it.</summary>
    public async Task MaintainAsync(CancellationToken cancellation)
    {
        var hasWorked = await failures.TryAsync(() => LockedAsync(() => MaintainLockedAsync(cancellation), cancellation));
        HoldsLogin = (!hasWorked || Need is null) && (IsForProvider || !registry.Pool.KeepsStockCredmon)
            && Directory.Read(Name, CredentialDirectory.Top) is { } top && CredmonFormats.HasLogin(top);
        neverRequested = users > 0 && Need is null && IsForProvider && localRequest.Provider is null
            && !Directory.Has(Name, CredentialDirectory.Top) && !Directory.Has(Name, CredentialDirectory.Use)
            ? neverRequested ?? NeverRequested()
            : null;
        if (!ReferenceEquals(Problem, lastProblem))
        {
            lastProblem = Problem;
            registry.NoteChange(this);
        }

        if (HoldsLogin && !hasWorked && Need is null)
        {
            // Each attempt at an import is a call to the issuer, and a line in the audit trail.
            await Task.Delay(ImportPause, registry.Time, cancellation);
        }

        await wakeUp.WaitAsync(use.Pause, cancellation);
    }

    /// <summary>The need with which this file would serve a submission's request. The caller must have taken the file.</summary>
    /// <param name="handle">A login that was imported from the stock credmon has its handle for a name.</param>
    public async Task<Need> ChooseAsync(Need asked, string handle, CancellationToken cancellation)
    {
        Need? present = null;
        await LockedAsync(
            async () =>
            {
                await ReadTopAsync(users > 1 || !registry.KnowsQueue, cancellation);
                present = IsReserved ? Need : null;
            },
            cancellation);
        if (present is not null)
        {
            return asked.IsForTheSame(present) ? present : throw Taken(present);
        }

        return handle != "" && await IsCoveredAsync(Named(asked, handle), cancellation) ? Named(asked, handle) : asked;
    }

    /// <summary>Returns once a job can start on the file.</summary>
    /// <param name="acceptHeld">Returns also if there is no token for now. The job is then held until there is one.</param>
    public Task ReserveAsync(Need need, bool acceptHeld, CancellationToken cancellation) => LockedAsync(
        async () =>
        {
            if (Need is { } present && !present.IsForTheSame(need) && IsReserved)
            {
                throw Taken(present);
            }

            Directory.PutOffSweep(Name);
            try
            {
                await use.MakeUsableAsync(need, cancellation);
            }
            catch (RpcException e) when (acceptHeld && e.GetRefusal().CanBeWaitedOut())
            {
                if (Need?.IsForTheSame(need) == false)
                {
                    Directory.Delete(Name, CredentialDirectory.Use);
                }
            }

            Record(need);
            (reservedUntil, neverRequested) = (Now + Reservation, null);
        },
        cancellation);

    private static Need Named(Need need, string credential) => new(need) { CredentialName = credential };

    private async Task MaintainLockedAsync(CancellationToken cancellation)
    {
        var isInUse = users > 0 || !registry.KnowsQueue;
        await ReadTopAsync(isInUse, cancellation);

        // The .top file's modification time records when a job last used the file, to the hour.
        var unusedFor = Now - Directory.WrittenAt(Name, CredentialDirectory.Top);
        if (Need is null || (!isInUse && unusedFor > KeepUnusedFor))
        {
            await use.WithdrawAsync(evenIfInherited: Need is not null, cancellation);
            return;
        }

        if (users > 0 && unusedFor > TimeSpan.FromHours(1))
        {
            Record(Need);
        }

        await use.RenewIfDueAsync(Need, cancellation);
    }

    private async Task ReadTopAsync(bool isInUse, CancellationToken cancellation)
    {
        var content = Directory.Read(Name, CredentialDirectory.Top);
        var top = content is null ? null : CredmonFormats.ReadTop(content, Name, registry.Providers);
        if (content is null && isInUse && Need is not null)
        {
            // The credd or the owner has deleted the file while jobs need it, so write it again.
            Record(Need);
        }
        else if (top?.RevealRefreshToken() is not null)
        {
            var importer = new LoginImporter(Name, registry);
            if (await importer.RunAsync(top, content!, isInUse ? Need : null, cancellation) is { } imported)
            {
                Record(imported);
            }
        }
        else if (content is not null && CredmonFormats.ReadVaultTop(content, Name, registry.Providers) is { } wasVaults)
        {
            // The login stays in Vault. Its jobs wait for a new one, and the file is kept for a switch back.
            Directory.Write(Name, CredentialDirectory.Refused, content, durable: true);
            registry.Log.SetAside(Directory.PathOf(Name, CredentialDirectory.Refused), "a login cannot be taken out of Vault");
            Record(wasVaults);
        }
        else if (top is null && (content is not null || users > 0) && localRequest.Provider is not null)
        {
            if (await localRequest.AnswerAsync(cancellation) is { } granted)
            {
                Record(granted);
            }
        }
        else
        {
            if (top is null && content is not null && !new OwnersToken(Name, registry).Deliver()
                && !registry.Pool.KeepsStockCredmon && !content.AsSpan().SequenceEqual(lastRead))
            {
                registry.Log.NotServed(Directory.PathOf(Name, CredentialDirectory.Top));
            }

            lastRead = top is null ? content : null;
            SetNeed(top?.Need);
        }
    }

    private void Record(Need need)
    {
        Directory.Write(Name, CredentialDirectory.Top, CredmonFormats.Top(need), durable: !need.Equals(Need));
        SetNeed(need);
    }

    private void SetNeed(Need? need)
    {
        if (!Equals(need, Need))
        {
            Need = need;
            registry.NoteChange(this);
        }
    }

    private async Task<bool> IsCoveredAsync(Need need, CancellationToken cancellation)
    {
        try
        {
            await registry.Daemon.ValidateAsync(Name.Owner, new() { Execute = { need } }, registry.Time, cancellation);
            return true;
        }
        catch (RpcException e) when (e.GetRefusal().Reason != Reason.DaemonUnavailable)
        {
            return false;
        }
    }

    // A job's ad names its tokens but not their scopes, so one that no storer saw cannot be made from the ad.
    private Refusal NeverRequested() => new()
    {
        Reason = Reason.BadInput,
        Message = $"the job was submitted without asking for its token {Name.Stem}, so the scopes of that are not known",
        Remedy = "call issue_credentials() on its Submit object, or run condor_submit -dry-run /dev/null on its submit file; "
            + "then the job resumes",
    };

    private RefusedException Taken(Need present) => new(
        Reason.JobExists,
        $"your token {Name.Stem} is for {string.Join(' ', present.Scopes.DefaultIfEmpty("all that your login grants"))}"
            + $"{(present.Audience == "" ? "" : $" at {present.Audience}")}, and jobs that you submitted earlier rely on that",
        $"give this token a handle of its own, as in {present.Provider}_oauth_permissions_NAME, or wait until they have left");

    private async Task LockedAsync(Func<Task> work, CancellationToken cancellation)
    {
        await mutex.WaitAsync(cancellation);
        try
        {
            await work();
        }
        finally
        {
            mutex.Release();
        }
    }
}
