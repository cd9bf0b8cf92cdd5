namespace TokenManager.OAuth.Probing;

public enum ProbeVerdict
{
    Ok,

    /// <summary>The issuer can be used, within a limit that the operator should know.</summary>
    Warning,

    /// <summary>The probe could not go on.</summary>
    Failed,
}

/// <summary>What one trial showed. It holds no secret.</summary>
public sealed record ProbeFinding(string Trial, ProbeVerdict Verdict, string Message, string Remedy = "");

/// <summary>The operator's side of a probe.</summary>
public interface IProbeListener
{
    void Found(ProbeFinding finding);

    /// <summary>The login waits for the operator. In the code flow, the attempt must be given what the operator pastes.</summary>
    void LoginStarted(LoginAsk ask, ILoginAttempt attempt);

    /// <summary>The login could not be revoked. This is called even if the operator has hung up.</summary>
    void LoginLeft(string cause);
}

/// <summary>The provider's settings that the trials have decided. Null means that no trial could decide it.</summary>
public sealed class ProbedSettings
{
    public LoginFlow? Flow { get; internal set; }

    public ScopeSet? LoginScopes { get; internal set; }

    public AssertionAudience? AssertionAudience { get; internal set; }

    public bool? Rotates { get; internal set; }

    public bool? NarrowOnRefresh { get; internal set; }

    public ScopeSet? RefreshScopes { get; internal set; }

    public bool? NarrowPaths { get; internal set; }

    public bool? TokenExchange { get; internal set; }

    public bool? AllowBroaderTokens { get; internal set; }

    public ScopeSet? IgnoredScopes { get; internal set; }

    public bool? RefusesEmptyTokens { get; internal set; }

    public AudienceParameter? AudienceParameter { get; internal set; }

    public bool? JoinAudiences { get; internal set; }

    public bool? AnyAudience { get; internal set; }

    public IReadOnlyList<string>? IgnoredAudiences { get; internal set; }

    public IReadOnlyList<string>? DeadTokenErrors { get; internal set; }
}

/// <summary>Ends a probe whose later trials would mean nothing.</summary>
internal sealed class ProbeFailedException(string message, string remedy) : Exception(message)
{
    public string Remedy => remedy;
}
