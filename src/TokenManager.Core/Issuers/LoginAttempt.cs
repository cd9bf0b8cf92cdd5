namespace TokenManager.Core.Issuers;

/// <param name="Scopes">All that is asked for, the provider's login scopes included.</param>
/// <param name="Subject">The access token to trade, for <see cref="LoginFlow.Exchange"/>.</param>
public sealed record LoginAsk(
    LoginFlow Flow, ScopeRequest Scopes, IReadOnlyList<Audience> Audiences, BearerSecret? Subject = null)
{
    /// <summary>How the issuer's pages may name this login to its owner, such as "ligo/production on submit1".</summary>
    public string? Label { get; init; }
}

/// <summary>An attempt, or the fault that kept it from starting.</summary>
public sealed record LoginStart(ILoginAttempt? Attempt, IssuerFault? Fault);

/// <summary>What the user must do. The addresses are http or https, and all is printable.</summary>
public sealed record LoginPrompt(string Address, string? UserCode, string? AddressWithCode, DateTimeOffset ExpiresAt);

/// <summary>A login that has begun at an issuer.</summary>
public interface ILoginAttempt
{
    /// <summary>Null for a flow that needs no user.</summary>
    LoginPrompt? Prompt { get; }

    /// <summary>Takes what the user's browser ended with, in the code flow.</summary>
    /// <returns>Null, or why that cannot be used; the user may then try again.</returns>
    string? SubmitCode(string pasted);

    /// <summary>Waits for the user, until the prompt expires, and gets the tokens. Called once.</summary>
    /// <exception cref="OperationCanceledException">
    /// Cancelled while waiting. A request that is under way is heard out.
    /// </exception>
    Task<IssuerReply> CompleteAsync(CancellationToken cancellation);
}
