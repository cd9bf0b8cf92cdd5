using TokenManager.Core.State;

namespace TokenManager.Core;

/// <summary>One kind of periodic work for one owner. It never keeps the sweep of all owners waiting.</summary>
internal sealed class OwnerSweep(OwnerContext context, Action<OwnerState> work)
{
    private volatile bool isInBackground;

    /// <summary>An owner who has many jobs, or whose lock is taken, is swept in the background.</summary>
    public void Start()
    {
        if (isInBackground || context.TryWithoutWaiting(state => state.Jobs.Count <= JobTable.Slice && Run(state)))
        {
            return;
        }

        isInBackground = true;
        context.Broker.Background.Run(
            () =>
            {
                using var _ = context.Lock(out var state);
                return Task.FromResult(Run(state));
            },
            _ => isInBackground = false);
    }

    private bool Run(OwnerState state)
    {
        work(state);
        isInBackground = false;
        return true;
    }
}
