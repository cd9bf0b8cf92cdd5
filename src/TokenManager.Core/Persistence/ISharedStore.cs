namespace TokenManager.Core.Persistence;

/// <summary>
/// A store whose credentials other daemons use too. It applies each change to one with <see cref="CredentialMerge"/>.
/// Jobs, tokens, events and refused needs are still each daemon's own.
/// </summary>
public interface ISharedStore : IStore
{
    /// <summary>Waits until no other daemon may send this login's refresh token. One that dies or freezes loses that.</summary>
    Task<LoginLock> LockAsync(Guid login, CancellationToken cancellation);

    Task<CredentialRecord?> ReadCredentialAsync(Owner owner, CredentialKey key);

    /// <summary>
    /// Tells of each credential that any daemon changes, this one too, until the connection fails. It starts by telling of
    /// every credential that there is, since changes may have been missed.
    /// </summary>
    Task FollowAsync(Action<Owner, CredentialKey> changed, Action listening, CancellationToken cancellation);
}

public sealed class LoginLock(Func<bool> isHeld, Func<Task> release) : IAsyncDisposable
{
    /// <summary>For where nobody else could want it.</summary>
    public static LoginLock None { get; } = new(() => true, () => Task.CompletedTask);

    /// <summary>False once another daemon may have taken it.</summary>
    public bool IsHeld => isHeld();

    public ValueTask DisposeAsync() => new(release());
}
