using Microsoft.Extensions.Logging;
using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.TokenFiles;

/// <summary>
/// Every token file of compatible mode. Each has a loop of its own, so that a slow issuer delays no other issuer's files.
/// </summary>
internal sealed class TokenFileRegistry(
    CredentialDirectory directory,
    TokenManagerClient daemon,
    PoolSettings pool,
    TimeProvider time,
    ILogger log,
    CancellationToken stopping)
{
    public const int MaxFilesOfOwner = 1000;

    private readonly Lock changing = new();
    private readonly Dictionary<string, Dictionary<TokenName, TokenFile>> owners = [];
    private readonly Dictionary<TokenFile, Task> loops = [];
    private readonly TaskCompletionSource failed = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private HashSet<TokenFile> changed = [];

    public CredentialDirectory Directory => directory;

    public TokenManagerClient Daemon => daemon;

    public PoolSettings Pool => pool;

    public TimeProvider Time => time;

    public ILogger Log => log;

    public required IReadOnlyList<ProviderStatus> Providers { get; set; }

    /// <summary>Until the queue has been read, any file may be in use.</summary>
    public bool KnowsQueue { get; set; }

    /// <summary>
    /// Fails if a file's loop meets a bug. A bridge that went on without it would leave jobs with a stale token.
    /// </summary>
    public Task Failed => failed.Task;

    public async Task ScanAsync(CancellationToken cancellation)
    {
        foreach (var name in directory.List(CredentialDirectory.Top))
        {
            Open(name, users: 0)?.Wake();
        }

        if (!pool.KeepsStockCredmon)
        {
            directory.NoteScan();
        }

        await StatusAsync(cancellation);
    }

    /// <summary>Also learns of providers that a reload has added.</summary>
    public async Task<GetStatusResponse> StatusAsync(CancellationToken cancellation)
    {
        var status = await daemon.GetStatusAsync(time, cancellation);
        Providers = pool.Served(status.Providers);
        return status;
    }

    /// <summary>Counts one more user of the file, until it is returned.</summary>
    /// <returns>Null if the owner has too many, or the name is strict mode's.</returns>
    public TokenFile? Take(TokenName name) => Open(name, users: 1);

    /// <param name="services">A job's OAuthServicesNeeded.</param>
    public TokenFile[] TakeAll(string owner, string services) =>
        [.. TokenName.InJob(owner, services).Select(Take).OfType<TokenFile>()];

    /// <summary>The files in which a login lies unencrypted, because it could not be imported.</summary>
    public List<(string Owner, string Path)> LoginsInClear()
    {
        var files = directory.List(CredentialDirectory.Refused)
            .ConvertAll(name => (Name: name, Ending: CredentialDirectory.Refused));
        using var _ = changing.EnterScope();
        files.AddRange(loops.Keys.Where(file => file.HoldsLogin).Select(file => (file.Name, CredentialDirectory.Top)));
        return files.ConvertAll(file => (file.Name.Owner, directory.PathOf(file.Name, file.Ending)));
    }

    public void Return(IEnumerable<TokenFile> files)
    {
        using var _ = changing.EnterScope();
        foreach (var file in files)
        {
            file.AddUsers(-1);
        }
    }

    public void NoteChange(TokenFile file)
    {
        using var _ = changing.EnterScope();
        changed.Add(file);
    }

    /// <summary>The files whose need or problem has changed since the last call.</summary>
    public HashSet<TokenFile> TakeChanges()
    {
        using var _ = changing.EnterScope();
        (var taken, changed) = (changed, []);
        return taken;
    }

    public Task StoppedAsync()
    {
        using var _ = changing.EnterScope();
        return Task.WhenAll([.. loops.Values]);
    }

    private TokenFile? Open(TokenName name, int users)
    {
        using var _ = changing.EnterScope();
        var files = owners.TryGetValue(name.Owner, out var known) ? known : owners[name.Owner] = [];
        if (!files.TryGetValue(name, out var file) && files.Count < MaxFilesOfOwner && name.Stem != StrictNeeds.Service)
        {
            files[name] = file = new TokenFile(name, this);
            loops[file] = Task.Run(() => KeepAsync(file), CancellationToken.None);
        }

        file?.AddUsers(users);
        return file;
    }

    private async Task KeepAsync(TokenFile file)
    {
        try
        {
            do
            {
                await file.MaintainAsync(stopping);
            }
            while (!TryDrop(file));
        }
        catch (Exception e)
        {
            failed.TrySetException(e);
        }
    }

    private bool TryDrop(TokenFile file)
    {
        using var _ = changing.EnterScope();
        return file.IsGone && owners[file.Name.Owner].Remove(file.Name) && loops.Remove(file);
    }
}
