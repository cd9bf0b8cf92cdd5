using TokenManager.Daemon.Callers;

namespace TokenManager.Daemon.Messages;

/// <summary>Carries a refusal from a service method out to the <see cref="AuthInterceptor"/>.</summary>
internal sealed class RefusedException(Refusal refusal) : Exception(refusal.Message)
{
    public Refusal Refusal => refusal;

    public static RefusedException BadInput(string message, string remedy) => new(new Refusal(Reason.BadInput, message, remedy));
}

internal static class RefusalExtensions
{
    public static T OrRefuse<T>(this Result<T> result)
        where T : notnull => result.Ok(out var value, out var refusal) ? value : throw new RefusedException(refusal);

    public static void OrRefuse(this Refusal? refusal)
    {
        if (refusal is not null)
        {
            throw new RefusedException(refusal);
        }
    }
}
