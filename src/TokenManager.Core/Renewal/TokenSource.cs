namespace TokenManager.Core;

/// <summary>A token from which runs' own tokens are exchanged, or the refresh that will bring it.</summary>
internal sealed record ExchangeSubject(Task<Result<Answer>> Refresh, Urgency Urgency, DateTimeOffset AskedAt);

/// <summary>
/// Gets one checked token for a need: by refresh, and by exchange where the provider offers it and it is needed.
/// </summary>
internal sealed class TokenSource(AccountState account, Refresher refresher, CredentialHealth health, NeedVerdicts verdicts)
{
    private const int MaxSubjects = 256;

    public async Task<Result<AccessToken>> GetAsync(Credential credential, TokenKey key, Urgency urgency, Func<bool> stillWanted)
    {
        if (!health.Ready(credential).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        var (need, policy) = (key.Need, provider.Policy);
        var login = Entitlement.Of(credential.Record, policy);
        var plain = login.Ask(need);
        var ask = plain with { MaxLife = need.MaxLife, Node = key.Node };

        var issued = await IssueAsync(ask);
        if (issued.Ok(out var unordered, out _) && unordered.Reply.Token!.Groups is var groups
            && PrimaryGroup.AskAlone(ask, groups) is { } alone)
        {
            // The order is not worth a group that comes only when it is named.
            var second = await IssueAsync(alone);
            issued = second.Ok(out var ordered, out _) && groups.Except(ordered.Reply.Token!.Groups).Any() ? issued : second;
        }

        Result<AccessToken> result = !issued.Ok(out var final, out refusal) ? refusal
            : Judge(final, policy) is var (token, difference) && difference is null ? token
            : verdicts.Mismatch(need, difference, policy);
        if (result.Refusal is null or { Reason: Reason.NeedRefused or Reason.TokenRejected })
        {
            verdicts.Record(credential, need, result.Refusal, policy);
        }

        if (result.Ok(out var given, out _) && given.Outlives(need) && !provider.IgnoresMaxLife)
        {
            provider.IgnoresMaxLife = true;
            account.Site.Log.MaxLifeIgnored(policy.Name, Text.Span(need.MaxLife!.Value), Text.Span(given.Life));
        }

        return result;

        async Task<Result<Answer>> IssueAsync(TokenAsk asked)
        {
            // Refreshes of a rotating token go one at a time, and exchanges do not.
            var viaSubject = policy.TokenExchange && key.Job is not null;
            var answer = viaSubject
                ? await SubjectFor(credential, need, plain, urgency)
                : await IntrospectAsync(await refresher.RefreshAsync(credential, asked, urgency, stillWanted), provider, urgency);
            if (answer.Ok(out var first, out _) && (viaSubject || (policy.TokenExchange && IsBroader(first))))
            {
                // The issuer may have ended a subject that lay in store. Only a fresh one's refusal is about the need.
                answer = await ExchangeAsync(credential, provider, first, (need, asked), urgency, stillWanted);
                if (viaSubject && answer.Refusal is { Reason: Reason.NeedRefused })
                {
                    answer = (await SubjectFor(credential, need, plain, urgency)).Ok(out var fresh, out var failure)
                        ? await ExchangeAsync(credential, provider, fresh, (need, asked), urgency, stillWanted)
                        : failure;
                }

                answer = await IntrospectAsync(answer, provider, urgency);
            }

            return answer;
        }

        bool IsBroader(Answer candidate) =>
            Judge(candidate, policy with { AllowBroaderTokens = false }).Difference is { IsBroader: true };

        (AccessToken Token, Difference? Difference) Judge(Answer candidate, ProviderPolicy by)
        {
            var described = TokenCheck.Describe(candidate.Reply, candidate.Sent, login.Grant, account.Clock.Now);
            return (
                described,
                TokenCheck.Compare(described, candidate.Reply.Token!, need, login.Allowed(need), by)
                    ?? TokenCheck.CompareNode(candidate.Reply.Token!, key.Node));
        }
    }

    // Some issuers ignore the scopes that are asked for, and list none in their reply.
    private async Task<Result<Answer>> IntrospectAsync(Result<Answer> issued, Provider provider, Urgency urgency)
    {
        if (!issued.Ok(out var answer, out _) || answer.Reply is not { Scopes: null, Token: { Scopes: null } token })
        {
            return issued;
        }

        using var turn = await provider.Calls.EnterAsync(account.Owner, null, urgency);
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

    private Task<Result<Answer>> SubjectFor(Credential credential, Need need, TokenAsk ask, Urgency urgency)
    {
        using var _ = account.Lock();
        var now = account.Clock.Now;
        if (credential.Subjects.GetValueOrDefault(need) is not { } subject || IsStale(subject, now))
        {
            if (credential.Subjects.Count >= MaxSubjects)
            {
                credential.Subjects.Clear();
            }

            var own = new Urgency();
            var refresh = account.Site.Background.Run(() => refresher.RefreshAsync(credential, ask, own, () => true));
            credential.Subjects[need] = subject = new ExchangeSubject(refresh, own, now);
        }

        urgency.Raised.ContinueWith(_ => subject.Urgency.Raise(), TaskScheduler.Default);
        return subject.Refresh;
    }

    // An exchanged token may end with its subject, so a subject serves only for the first third of its life.
    private static bool IsStale(ExchangeSubject subject, DateTimeOffset now) => subject.Refresh.IsCompleted
        && (!subject.Refresh.Result.Ok(out var issued, out _)
            || now < subject.AskedAt
            || now > subject.AskedAt + ((issued.Reply.Token!.ExpiresAt - subject.AskedAt) / 3));

    private async Task<Result<Answer>> ExchangeAsync(
        Credential credential,
        Provider provider,
        Answer subject,
        (Need Need, TokenAsk Ask) wanted,
        Urgency urgency,
        Func<bool> stillWanted)
    {
        using var turn = await provider.Calls.EnterAsync(account.Owner, null, urgency);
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
            return new Answer(reply, ask);
        }

        using (account.Lock())
        {
            credential.Subjects.Remove(wanted.Need);
        }

        // What was rejected here is the subject. Whether the login has lapsed, the next refresh will show.
        return await provider.OwnFaultAsync(account.Owner, fault) is { } providers
                ? health.Trouble(credential, provider, providers)
            : fault is { Kind: FaultKind.GrantRejected or FaultKind.ScopeRejected or FaultKind.AudienceRejected }
                or { Kind: FaultKind.Refused, HasErrorCode: true } ? verdicts.Refused(credential.Key, provider.Policy, fault, ask)
            : health.Unexplained(credential, provider, fault, ask);
    }
}
