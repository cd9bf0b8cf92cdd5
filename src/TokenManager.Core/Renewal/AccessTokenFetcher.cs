using TokenManager.Core.Grants;
using TokenManager.Core.Issuers;
using TokenManager.Core.State;

namespace TokenManager.Core.Renewal;

/// <summary>
/// Fetches one token for a need and checks it: by a refresh, and by token exchange where that is offered and needed.
/// </summary>
internal sealed class AccessTokenFetcher
{
    private const int MaxSubjects = 256;

    private readonly OwnerContext context;
    private readonly Credential credential;
    private readonly TokenKey key;
    private readonly CallPriority priority;
    private readonly RefreshRunner runner;
    private readonly Provider provider;
    private readonly Entitlement login;

    /// <param name="stillWanted">See <see cref="RefreshRunner"/>.</param>
    public AccessTokenFetcher(OwnerState state, Provider provider, TokenKey key, CallPriority priority, Func<bool> stillWanted)
    {
        (context, this.provider, this.key, this.priority) = (state.Context, provider, key, priority);
        credential = state.Credentials[key.Need.Credential];
        runner = new RefreshRunner(context, credential, priority, stillWanted);
        login = Entitlement.Of(credential.Record, provider.Policy);
    }

    private Need Need => key.Need;

    private ProviderPolicy Policy => login.Policy;

    /// <returns>The issuer's answer, which is of no use to anyone until it has been through <see cref="Check"/>.</returns>
    public async Task<Result<AnsweredRequest>> FetchAsync()
    {
        var ask = login.Ask(Need) with { MaxLife = Need.MaxLife, Node = key.Node };
        var issued = await FetchAsync(ask);
        if (!issued.Ok(out var first, out _) || PrimaryGroup.AskAlone(ask, first.Reply.Token!.Groups) is not { } alone)
        {
            return issued;
        }

        // Keep the first token if the second has its groups in order, but lacks one that comes only when it is named.
        var ordered = await FetchAsync(alone);
        return ordered.Ok(out var second, out _) && first.Reply.Token.Groups.Except(second.Reply.Token!.Groups).Any()
            ? issued
            : ordered;
    }

    /// <summary>Compares the token with its need, and records whether the issuer meets that need.</summary>
    public Result<AccessToken> Check(OwnerState state, Result<AnsweredRequest> issued)
    {
        Result<AccessToken> result = !issued.Ok(out var answer, out var refusal) ? refusal
            : Compare(answer, Policy) is var (token, mismatch) && mismatch is null ? token
            : NeedRefusals.ForMismatch(state, Need, mismatch, Policy);
        if (result.Refusal is null or { Reason: Reason.NeedRefused or Reason.TokenRejected })
        {
            NeedRefusals.Record(state, credential, Need, result.Refusal, Policy);
        }

        if (result.Ok(out var given, out _) && given.Outlives(Need) && !provider.IgnoresMaxLife)
        {
            provider.IgnoresMaxLife = true;
            state.Broker.Log.MaxLifeIgnored(Policy.Name, Text.Span(Need.MaxLife!.Value), Text.Span(given.Life));
        }

        return result;
    }

    // An exchanged token may end with its subject, so a subject serves only for the first third of its life.
    private static bool IsStale(ExchangeSubject subject, DateTimeOffset now) => subject.Refresh.IsCompleted
        && (!subject.Refresh.Result.Ok(out var issued, out _)
            || now < subject.AskedAt
            || now > subject.AskedAt + ((issued.Reply.Token!.ExpiresAt - subject.AskedAt) / 3));

    private async Task<Result<AnsweredRequest>> FetchAsync(TokenAsk ask)
    {
        // Refreshes of a rotating token go one at a time, and exchanges do not. So runs' own tokens come from one subject token.
        if (Policy.TokenExchange && key.Job is not null)
        {
            // The issuer may have ended a cached subject. Only the refusal of a fresh one is about the need.
            var exchanged = await ExchangeAsync(await SubjectAsync(), ask);
            return await IntrospectAsync(
                exchanged.IsRefused ? (await ExchangeAsync(await SubjectAsync(), ask)).Result : exchanged.Result);
        }

        var issued = await IntrospectAsync(await runner.RefreshAsync(ask));
        return Policy.TokenExchange && issued.Ok(out var first, out _)
            && Compare(first, Policy with { AllowBroaderTokens = false }).Mismatch is { IsBroader: true }
            ? await IntrospectAsync((await ExchangeAsync(first, ask)).Result)
            : issued;
    }

    private (AccessToken Token, TokenMismatch? Mismatch) Compare(AnsweredRequest answer, ProviderPolicy policy)
    {
        var issued = answer.Reply.Token!;
        var token = TokenCheck.Describe(answer.Reply, answer.Sent, login.Grant, context.Clock.Now);
        var mismatch = TokenCheck.Compare(token, issued, Need, login.Allowed(Need), policy);
        return (token, mismatch ?? TokenCheck.CompareNode(issued, key.Node));
    }

    // Some issuers ignore the scopes that are asked for, and list none in their reply.
    private async Task<Result<AnsweredRequest>> IntrospectAsync(Result<AnsweredRequest> issued)
    {
        if (!issued.Ok(out var answer, out _) || answer.Reply is not { Scopes: null, Token: { Scopes: null } token })
        {
            return issued;
        }

        using var lease = await provider.Calls.EnterAsync(context.Owner, null, priority);
        var found = await provider.Setup.Issuer.IntrospectAsync(token.Value);
        if (found.Fault is { Kind: FaultKind.ScopeRejected or FaultKind.AudienceRejected } unreadable)
        {
            return new Refusal(
                Reason.TokenRejected,
                $"what {Policy.Name} says of its token cannot be read: {unreadable.Message}",
                $"ask the operator to run tokenctl probe {Policy.Name}");
        }

        var audiences = token.Audiences ?? (found.Audiences is { Count: > 0 } named ? named : null);
        return answer with { Reply = answer.Reply with { Scopes = found.Scopes, Token = token with { Audiences = audiences } } };
    }

    private Task<Result<AnsweredRequest>> SubjectAsync()
    {
        using var _ = context.Lock(out var state);
        if (runner.MayCall(state).Refusal is { } refusal)
        {
            return Task.FromResult<Result<AnsweredRequest>>(refusal);
        }

        if (credential.Subjects.GetValueOrDefault(Need) is not { } subject || IsStale(subject, state.Clock.Now))
        {
            if (credential.Subjects.Count >= MaxSubjects)
            {
                credential.Subjects.Clear();
            }

            // Other runs share this refresh, so it goes on even if this run no longer wants it.
            var shared = new CallPriority();
            var refresh = context.Broker.Background.Run(
                () => new RefreshRunner(context, credential, shared, () => true).RefreshAsync(login.Ask(Need)));
            credential.Subjects[Need] = subject = new ExchangeSubject(refresh, shared, state.Clock.Now);
        }

        priority.Raised.ContinueWith(_ => subject.Priority.Raise(), TaskScheduler.Default);
        return subject.Refresh;
    }

    /// <returns>The result, and whether it is the issuer's refusal of this exchange.</returns>
    private async Task<(Result<AnsweredRequest> Result, bool IsRefused)> ExchangeAsync(
        Result<AnsweredRequest> issued, TokenAsk ask)
    {
        if (!issued.Ok(out var subject, out _))
        {
            return (issued, false);
        }

        using var lease = await provider.Calls.EnterAsync(context.Owner, null, priority);
        var issuer = provider.Setup.Issuer;
        if (runner.MayCall().Refusal is { } refusal)
        {
            return (refusal, false);
        }

        // A refused exchange cannot spend the refresh token, so the need's own audience can be named at no risk.
        ask = ask with
        {
            Audiences = !Policy.TakesAudience ? AudienceSet.Empty : Need.Audiences.Count > 0 ? Need.Audiences : ask.Audiences,
        };
        var reply = await provider.CallAsync(context.Owner, () => issuer.ExchangeAsync(subject.Reply.Token!.Value, ask));
        if (reply.Fault is not { } fault)
        {
            return (new AnsweredRequest(reply, ask), false);
        }

        // An invalid_grant here is about the subject token. Only a refresh can show whether the login has lapsed.
        var own = await provider.OwnFaultAsync(context.Owner, fault);
        var isRefused = own is null && fault is { Kind: FaultKind.Refused, HasErrorCode: true }
            or { Kind: FaultKind.GrantRejected or FaultKind.ScopeRejected or FaultKind.AudienceRejected };
        RefreshOutcome failure = own is null ? new RefreshOutcome.Failed(fault, ask) : new RefreshOutcome.ProviderFailed(own);
        using var scope = context.Lock(out var state);
        credential.Subjects.Remove(Need);
        return isRefused
            ? (NeedRefusals.ByIssuer(state, credential.Key, Policy, fault, ask), true)
            : (OutcomeRecorder.Apply(state, credential, provider, failure)!, false);
    }
}
