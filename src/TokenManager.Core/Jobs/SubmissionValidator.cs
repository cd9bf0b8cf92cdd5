using TokenManager.Core.Grants;
using TokenManager.Core.State;

namespace TokenManager.Core.Jobs;

/// <summary>The refusals and warnings at submission, while the owner is still there to read them.</summary>
internal static class SubmissionValidator
{
    private const long MaxDeclaredSize = 256L << 20;

    /// <param name="known">The jobs whose ids are taken already.</param>
    /// <param name="fresh">How many would be new.</param>
    public static Refusal? Refuse(OwnerState state, Submission submission, List<Job> known, int fresh, Refusal? blocker)
    {
        var (declaration, limit) = (submission.Declaration, state.Broker.Settings.MaxJobs);
        if (known.Find(job => !job.Record.Declaration.IsDeclaredLike(declaration)) is { } other)
        {
            return new Refusal(
                Reason.JobExists,
                $"job {other.Id} exists already, with other needs",
                $"choose another id, or first end it with tokenctl job end {other.Id}");
        }

        if (submission.Scheduler is { } scheduler
            && known.Find(job => (job.Record.Scheduler ?? scheduler) != scheduler) is { } taken)
        {
            return new Refusal(
                Reason.JobExists,
                $"job {taken.Id} exists already, and is the scheduler {taken.Record.Scheduler}'s",
                "give each scheduler's job ids a prefix of its own");
        }

        if (fresh > 0 && state.Jobs.Count + fresh > limit)
        {
            return Refusals.Limit("jobs", limit, "limits.jobs", "end those that have finished");
        }

        if (state.Jobs.GroupOf(declaration) is null && state.Jobs.DeclaredSize + declaration.Size > MaxDeclaredSize)
        {
            return new Refusal(
                Reason.LimitReached,
                "an owner's different declarations may take at most 256 MiB",
                "let more jobs share a declaration");
        }

        var isRepeat = fresh == 0 && known.Count > 0 && !submission.ValidateOnly;
        return isRepeat || submission.AcceptHeld ? null : blocker;
    }

    public static IEnumerable<string> Warnings(OwnerState state, Declaration declaration)
    {
        foreach (var key in declaration.Credentials)
        {
            if (!state.Broker.Provider(key.Provider).Ok(out var provider, out _)
                || !state.Credentials.TryGetValue(key, out var credential))
            {
                continue;
            }

            if (credential.ExpiryWarning(provider.Policy, state.Clock.Now) is { } warning)
            {
                yield return $"{warning}; jobs that need it after that are held until you log in again";
            }

            if (provider.IgnoresMaxLife && declaration.Needs.Any(d => d.Need.Credential == key && d.Need.MaxLife is not null))
            {
                yield return $"{key.Provider} has not honoured a maximum token life, so these jobs' tokens may last longer";
            }

            var kind = credential.Kind(provider.Policy);
            if (kind.Rotates(provider.Policy) && !provider.Policy.TokenExchange && declaration.Isolation != Isolation.Shared)
            {
                var latency = Spans.Max(provider.Latency ?? TimeSpan.FromSeconds(1), TimeSpan.FromMilliseconds(1));
                yield return $"with isolation {(declaration.Isolation == Isolation.Job ? "job" : "node")}, "
                    + $"{key.Provider} gives one token at a time: "
                    + $"{(provider.Latency is null ? "if each takes a second, " : "")}"
                    + $"about {TimeSpan.FromMinutes(1) / latency:0} a minute for all starts and renewals together";
            }

            var login = Entitlement.Of(credential.Record, provider.Policy);
            var own = declaration.Needs.Where(declared => declared.Need.Credential == key).ToList();
            if (provider.Policy.TakesAudience && login.Audiences is { AreFree: true, NeedNoLogin: false }
                && own.SelectMany(d => login.Audiences.Unnamed(d.Need)).Distinct().ToList() is { Count: > 0 } untried)
            {
                yield return $"your login at {key} was not made for the audience {Text.List(untried)}. It is asked for all the "
                    + "same, and if the issuer refuses it, these jobs are held";
            }

            if (kind.CanLapse && Probes.For(login, own, Probes.StageOutReaders(own), provider.RefusesEmptyTokens).Count == 0)
            {
                yield return $"your login at {key} has only scopes for writing or stage-out, so it cannot be probed or kept "
                    + "alive while jobs wait";
            }
        }
    }
}
