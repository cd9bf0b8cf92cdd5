using TokenManager.Core.Persistence;
using TokenManager.Core.Values;

namespace TokenManager.Storage.Tests;

/// <summary>What the contract's tests need of a kind of store.</summary>
public interface IStoreRig : IDisposable
{
    /// <summary>An open store, empty at first.</summary>
    IStore Store { get; }

    /// <summary>Closes the store; the next use opens it again.</summary>
    void Close();

    /// <summary>Makes the database itself fail any write of the job with this id, until the result is disposed of.</summary>
    IDisposable FailWritesOf(JobId job);
}

internal static class StoreRigSteps
{
    public static Task CommitAsync(this IStoreRig rig, params IEnumerable<Change> changes) => rig.Store.CommitAsync([.. changes]);

    public static Task<StoredState> LoadAsync(this IStoreRig rig) => rig.Store.LoadAsync(default);

    public static Task<StoredState> RestartAsync(this IStoreRig rig)
    {
        rig.Close();
        return rig.LoadAsync();
    }
}
