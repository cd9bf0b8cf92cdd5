using TokenManager.Core.Issuers;

namespace TokenManager.Core.Renewal;

/// <summary>How one request for a token ended, and whose fault a failure was. <see cref="OutcomeRecorder"/> applies it.</summary>
internal abstract record RefreshOutcome
{
    /// <param name="Probe">What was asked for, if the request was a probe.</param>
    public sealed record Issued(AnsweredRequest Answer, TokenAsk? Probe) : RefreshOutcome;

    /// <summary>The reply had a new refresh token beside an error. The token is saved before the error is looked into.</summary>
    public sealed record Rotated(IssuerReply Reply) : RefreshOutcome;

    /// <summary>The issuer answered a request that carried no owner's token, so an outage is over.</summary>
    public sealed record IssuerReachable : RefreshOutcome;

    /// <summary>The issuer accepts the login, and refuses what was asked for.</summary>
    public sealed record NeedRefused(IssuerFault Fault, TokenAsk Sent) : RefreshOutcome;

    /// <summary>The issuer refuses every probe, but nothing shows that it would refuse a job.</summary>
    public sealed record ProbesRefused(IssuerFault Fault) : RefreshOutcome;

    /// <summary>The issuer refuses all that is asked with this login, without saying that the refresh token is dead.</summary>
    public sealed record LoginRefused(IssuerFault Fault) : RefreshOutcome;

    /// <summary>The issuer says that the refresh token is dead.</summary>
    public sealed record TokenDead(IssuerFault Fault) : RefreshOutcome;

    /// <summary>The issuer is down, or rejects our client.</summary>
    public sealed record ProviderFailed(IssuerFault Fault) : RefreshOutcome;

    /// <summary>A failure that has not been traced to the need, the login or the provider.</summary>
    public sealed record Failed(IssuerFault Fault, TokenAsk Sent) : RefreshOutcome;

    /// <summary>The daemon did not ask, or could not save the answer. Nothing was learnt about the credential.</summary>
    public sealed record Aborted(Refusal Cause) : RefreshOutcome;
}
