namespace TokenManager.Core;

/// <summary>A token from which runs' own tokens are exchanged, or the refresh that will bring it.</summary>
internal sealed record ExchangeSubject(Task<Result<Issued>> Refresh, Urgency Urgency, DateTimeOffset AskedAt);

/// <summary>
/// Gets one checked token for a need: by refresh, and by exchange where the provider offers it and it is needed.
/// </summary>
internal sealed class TokenSource(AccountState account, Refresher refresher, CredentialHealth health)
{
    private const int MaxSubjects = 256;

    public async Task<Result<AccessToken>> GetAsync(Credential credential, TokenKey key, Urgency urgency, Func<bool> stillWanted)
    {
        if (!health.Ready(credential).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        var (need, policy, grant) = (key.Need, provider.Policy, credential.Record.Grant);
        var plain = grant.Ask(need, policy);
        var ask = plain with { MaxLife = need.MaxLife, Node = key.Node };

        // Refreshes of a rotating token go one at a time, and exchanges do not.
        var viaSubject = policy.TokenExchange && key.Job is not null;
        var issued = await (
            viaSubject
                ? SubjectFor(credential, need, plain, urgency)
                : refresher.RefreshAsync(credential, ask, urgency, stillWanted));
        if (issued.Ok(out var first, out _) && (viaSubject || (policy.TokenExchange && IsBroader(first))))
        {
            issued = await ExchangeAsync(credential, provider, first, (need, ask), urgency, stillWanted);
        }

        Result<AccessToken> result = !issued.Ok(out var final, out refusal) ? refusal
            : Judge(final, policy) is var (token, difference) && difference is null ? token
            : health.Mismatch(need, difference);
        if (result.Refusal is null or { Reason: Reason.NeedRefused or Reason.TokenRejected })
        {
            health.JudgeNeed(credential, need, result.Refusal, policy);
        }

        if (result.Ok(out var given, out _) && given.Outlives(need) && !provider.IgnoresMaxLife)
        {
            provider.IgnoresMaxLife = true;
            account.Site.Log.MaxLifeIgnored(policy.Name, Text.Span(need.MaxLife!.Value), Text.Span(given.Life));
        }

        return result;

        bool IsBroader(Issued candidate) =>
            Judge(candidate, policy with { AllowBroaderTokens = false }).Difference is { IsBroader: true };

        (AccessToken Token, Difference? Difference) Judge(Issued candidate, ProviderPolicy by)
        {
            var described = TokenCheck.Describe(candidate.Reply, candidate.Sent, grant, account.Clock.Now);
            return (
                described,
                TokenCheck.Compare(described, candidate.Reply.Token!.Audiences is null, need, grant, by)
                    ?? TokenCheck.CompareNode(candidate.Reply.Token, key.Node));
        }
    }

    private Task<Result<Issued>> SubjectFor(Credential credential, Need need, TokenAsk ask, Urgency urgency)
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

    private async Task<Result<Issued>> ExchangeAsync(
        Credential credential,
        Provider provider,
        Issued subject,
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
                : wanted.Need.Audience is { } own ? new([own]) : wanted.Ask.Audiences,
        };
        var reply = await provider.CallAsync(account.Owner, () => issuer.ExchangeAsync(subject.Reply.Token!.Value, ask));
        if (reply.Fault is not { } fault)
        {
            return new Issued(reply, ask);
        }

        using (account.Lock())
        {
            credential.Subjects.Remove(wanted.Need);
        }

        // What was rejected here is the subject. Whether the login has lapsed, the next refresh will show.
        return fault.Kind == FaultKind.GrantRejected
            ? health.Trouble(credential, provider, fault)
            : health.Learn(credential, provider, fault, ask)!;
    }
}
