using System.Collections.Concurrent;
using System.Globalization;

namespace TokenManager.Daemon.Accounts;

/// <summary>Turns uids and names into owners. A directory server that hangs takes a few threads with it, and no more.</summary>
internal sealed class AccountDirectory(TimeProvider time) : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);
    private static readonly TimeSpan Remembered = TimeSpan.FromSeconds(5);

    private readonly SemaphoreSlim lookups = new(4);
    private readonly ConcurrentDictionary<string, (Owner Owner, long At)> named = [];

    /// <summary>Never cached: a uid may have been given to someone else. One with no entry goes by its number.</summary>
    public Task<Result<Owner>> OwnerOfAsync(uint uid) => LookUpAsync<Owner>(() => OwnerOf(uid));

    /// <summary>The owner that a scheduler or an operator means by a name.</summary>
    public async ValueTask<Result<Owner>> OwnerNamedAsync(string name)
    {
        if (named.TryGetValue(name, out var known) && time.GetElapsedTime(known.At) < Remembered)
        {
            return known.Owner;
        }

        // Through the uid, so that an alias means the same owner as the kernel does.
        var found = await LookUpAsync<Owner>(() =>
            Nss.User(name) is { } user ? OwnerOf(user.Uid)
            : uint.TryParse(name, NumberStyles.None, null, out var uid) ? OwnerOf(uid)
            : new Refusal(Reason.NotFound, $"there is no account named '{Printable.Line(name, 80)}'", "check the owner's name"));
        if (found.Ok(out var owner, out _))
        {
            named[name] = (owner, time.GetTimestamp());
        }

        return found;
    }

    public async Task<Result<T>> LookUpAsync<T>(Func<Result<T>> lookup)
        where T : notnull
    {
        if (!await lookups.WaitAsync(Patience))
        {
            return Unavailable("it does not answer");
        }

        try
        {
            return lookup();
        }
        catch (IOException e)
        {
            return Unavailable(e.Message);
        }
        finally
        {
            lookups.Release();
        }
    }

    public void Dispose() => lookups.Dispose();

    private static Owner OwnerOf(uint uid) => new(Nss.User(uid)?.Name ?? uid.ToString(CultureInfo.InvariantCulture), uid);

    private static Refusal Unavailable(string cause) => new(
        Reason.DaemonUnavailable,
        $"the daemon cannot look accounts up in this host's directory: {cause}",
        "try again later, or tell the operator");
}
