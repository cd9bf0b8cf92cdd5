using TokenManager.Daemon.Callers;

namespace TokenManager.Daemon.Messages;

/// <summary>Carries a refusal from a service method out to the <see cref="AuthInterceptor"/>.</summary>
internal sealed class RefusedException(Refusal refusal) : Exception(refusal.Message)
{
    public Refusal Refusal => refusal;

    /// <summary>The needs that the request's URLs gave, for a client that goes on to log in.</summary>
    public IEnumerable<Need> DerivedNeeds { get; init; } = [];

    public static RefusedException BadInput(string message, string remedy) => new(new Refusal(Reason.BadInput, message, remedy));
}

internal static class RefusalExtensions
{
    public static T OrRefuse<T>(this Result<T> result, IEnumerable<Need>? derived = null)
        where T : notnull =>
        result.Ok(out var value, out var refusal) ? value : throw new RefusedException(refusal) { DerivedNeeds = derived ?? [] };

    public static void OrRefuse(this Refusal? refusal)
    {
        if (refusal is not null)
        {
            throw new RefusedException(refusal);
        }
    }
}
