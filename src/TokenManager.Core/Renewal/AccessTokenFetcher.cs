namespace TokenManager.Core;

/// <summary>A token from which runs' own tokens are exchanged, or the refresh that will bring it.</summary>
internal sealed record ExchangeSubject(Task<Result<AnsweredRequest>> Refresh, CallPriority Priority, DateTimeOffset AskedAt);

/// <summary>
/// Gets one checked token for a need: by refresh, and by exchange where the provider offers it and it is needed.
/// </summary>
internal sealed class AccessTokenFetcher(OwnerState account, RefreshRunner refresher, CredentialHealth health, NeedRefusals verdicts)
{
    private const int MaxSubjects = 256;

    public async Task<Result<AccessToken>> GetAsync(Credential credential, TokenKey key, CallPriority priority, Func<bool> stillWanted)
    {
        if (!health.Ready(credential).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        var (need, policy) = (key.Need, provider.Policy);
        var login = Entitlement.Of(credential.Record, policy);
        var plain = login.Ask(need);
        var ask = plain with { MaxLife = need.MaxLife, Node = key.Node };

        // Refreshes of a rotating token go one at a time, and exchanges do not.
        var viaSubject = policy.TokenExchange && key.Job is not null;
        var issued = viaSubject
            ? await SubjectFor(credential, need, plain, priority)
            : await IntrospectAsync(await refresher.RefreshAsync(credential, ask, priority, stillWanted), provider, priority);
        if (issued.Ok(out var first, out _) && (viaSubject || (policy.TokenExchange && IsBroader(first))))
        {
            // A subject that lay in store may have been ended by the issuer. Only a fresh one's refusal is about the need.
            issued = await ExchangeAsync(credential, provider, first, (need, ask), priority, stillWanted);
            if (viaSubject && issued.Refusal is { Reason: Reason.NeedRefused })
            {
                issued = (await SubjectFor(credential, need, plain, priority)).Ok(out var fresh, out refusal)
                    ? await ExchangeAsync(credential, provider, fresh, (need, ask), priority, stillWanted)
                    : refusal;
            }

            issued = await IntrospectAsync(issued, provider, priority);
        }

        Result<AccessToken> result = !issued.Ok(out var final, out refusal) ? refusal
            : Judge(final, policy) is var (token, mismatch) && mismatch is null ? token
            : verdicts.Mismatch(need, mismatch, policy);
        if (result.Refusal is null or { Reason: Reason.NeedRefused or Reason.TokenRejected })
        {
            verdicts.Record(credential, need, result.Refusal, policy);
        }

        if (result.Ok(out var given, out _) && given.Outlives(need) && !provider.IgnoresMaxLife)
        {
            provider.IgnoresMaxLife = true;
            account.Broker.Log.MaxLifeIgnored(policy.Name, Text.Span(need.MaxLife!.Value), Text.Span(given.Life));
        }

        return result;

        bool IsBroader(AnsweredRequest candidate) =>
            Judge(candidate, policy with { AllowBroaderTokens = false }).Mismatch is { IsBroader: true };

        (AccessToken Token, TokenMismatch? Mismatch) Judge(AnsweredRequest candidate, ProviderPolicy by)
        {
            var described = TokenCheck.Describe(candidate.Reply, candidate.Sent, login.Grant, account.Clock.Now);
            return (
                described,
                TokenCheck.Compare(described, candidate.Reply.Token!, need, login.Allowed(need), by)
                    ?? TokenCheck.CompareNode(candidate.Reply.Token!, key.Node));
        }
    }

    // Some issuers ignore the scopes that are asked for, and list none in their reply.
    private async Task<Result<AnsweredRequest>> IntrospectAsync(Result<AnsweredRequest> issued, Provider provider, CallPriority priority)
    {
        if (!issued.Ok(out var answer, out _) || answer.Reply is not { Scopes: null, Token: { Scopes: null } token })
        {
            return issued;
        }

        using var turn = await provider.Calls.EnterAsync(account.Owner, null, priority);
        var found = await provider.Setup.Issuer.IntrospectAsync(token.Value);
        if (found.Fault is { Kind: FaultKind.ScopeRejected or FaultKind.AudienceRejected } unreadable)
        {
            var name = provider.Policy.Name;
            return new Refusal(
                Reason.TokenRejected,
                $"what {name} says of its token cannot be read: {unreadable.Message}",
                $"ask the operator to run tokenctl probe {name}");
        }

        var audiences = token.Audiences ?? (found.Audiences is { Count: > 0 } named ? named : null);
        return answer with { Reply = answer.Reply with { Scopes = found.Scopes, Token = token with { Audiences = audiences } } };
    }

    private Task<Result<AnsweredRequest>> SubjectFor(Credential credential, Need need, TokenAsk ask, CallPriority priority)
    {
        using var _ = account.Lock();
        var now = account.Clock.Now;
        if (credential.Subjects.GetValueOrDefault(need) is not { } subject || IsStale(subject, now))
        {
            if (credential.Subjects.Count >= MaxSubjects)
            {
                credential.Subjects.Clear();
            }

            var own = new CallPriority();
            var refresh = account.Broker.Background.Run(() => refresher.RefreshAsync(credential, ask, own, () => true));
            credential.Subjects[need] = subject = new ExchangeSubject(refresh, own, now);
        }

        priority.Raised.ContinueWith(_ => subject.Priority.Raise(), TaskScheduler.Default);
        return subject.Refresh;
    }

    // An exchanged token may end with its subject, so a subject serves only for the first third of its life.
    private static bool IsStale(ExchangeSubject subject, DateTimeOffset now) => subject.Refresh.IsCompleted
        && (!subject.Refresh.Result.Ok(out var issued, out _)
            || now < subject.AskedAt
            || now > subject.AskedAt + ((issued.Reply.Token!.ExpiresAt - subject.AskedAt) / 3));

    private async Task<Result<AnsweredRequest>> ExchangeAsync(
        Credential credential,
        Provider provider,
        AnsweredRequest subject,
        (Need Need, TokenAsk Ask) wanted,
        CallPriority priority,
        Func<bool> stillWanted)
    {
        using var turn = await provider.Calls.EnterAsync(account.Owner, null, priority);
        var issuer = provider.Setup.Issuer;
        if (health.Ready(credential, stillWanted).Refusal is { } notNow)
        {
            return notNow;
        }

        // The subject is no refresh token, so the need's own audience can be named at no risk.
        var ask = wanted.Ask with
        {
            Audiences = !provider.Policy.TakesAudience ? AudienceSet.Empty
                : wanted.Need.Audiences.Count > 0 ? wanted.Need.Audiences
                : wanted.Ask.Audiences,
        };
        var reply = await provider.CallAsync(account.Owner, () => issuer.ExchangeAsync(subject.Reply.Token!.Value, ask));
        if (reply.Fault is not { } fault)
        {
            return new AnsweredRequest(reply, ask);
        }

        using (account.Lock())
        {
            credential.Subjects.Remove(wanted.Need);
        }

        // What was rejected here is the subject. Whether the login has lapsed, the next refresh will show.
        return await provider.OwnFaultAsync(account.Owner, fault) is { } providers
                ? health.LastTransientFailure(credential, provider, providers)
            : fault is { Kind: FaultKind.GrantRejected or FaultKind.ScopeRejected or FaultKind.AudienceRejected }
                or { Kind: FaultKind.Refused, HasErrorCode: true } ? verdicts.Refused(credential.Key, provider.Policy, fault, ask)
            : health.Unexplained(credential, provider, fault, ask);
    }
}
