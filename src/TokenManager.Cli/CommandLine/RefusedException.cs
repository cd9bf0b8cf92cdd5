namespace TokenManager.Cli;

/// <summary>A refusal that tokenctl words itself, and reports as it does the daemon's.</summary>
internal sealed class RefusedException(Refusal refusal) : Exception(refusal.Message)
{
    public Refusal Refusal => refusal;
}
