using TokenManager.Core.Delivery;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.Core.Views;

namespace TokenManager.Core.Tests;

/// <summary>What one owner has been told, against which the daemon is checked.</summary>
internal sealed class OwnerModel(Rig rig, User user)
{
    public static readonly TimeSpan Grace = TimeSpan.FromMinutes(10);

    private readonly Dictionary<string, JobModel> jobs = [];
    private readonly Dictionary<string, (string Job, int Run)> ownTokens = [];
    private bool wasInStageOut;
    private bool wasRefused;

    public string Name => user.Owner.Name;

    private DateTimeOffset Now => rig.Time.GetUtcNow();

    public async Task LoginAsync(string scopes) =>
        wasRefused &= (await user.TryLoginAsync(User.Request(scopes))).Refusal is not null;

    public Task LogoutAsync() => user.LogoutAsync(force: true);

    public async Task AddAsync(string id, Declaration declaration)
    {
        var result = await user.AddAsync(id, declaration);
        Assert.Equal(
            jobs.TryGetValue(id, out var known) && known.Declaration != declaration, result.Refusal?.Reason == Reason.JobExists);
        if (result.Refusal is null)
        {
            jobs.TryAdd(id, new JobModel(declaration));
        }
    }

    public async Task MoveAsync(string id, Phase phase)
    {
        var mayMove = jobs.TryGetValue(id, out var job) && (!job.Held || phase == Phase.Queued);
        Assert.Equal(mayMove, (await user.MoveAsync(id, phase)).Refusal is null);
        if (mayMove && job!.Phase != phase)
        {
            (job.Phase, job.ValidUntil, job.UnmetSince) = (phase, Now, null);
            wasInStageOut |= phase == Phase.StageOut;
        }
    }

    public async Task EndAsync(string id)
    {
        Assert.Equal(jobs.Remove(id) ? 1 : 0, (await user.Account.Jobs.EndAsync([User.Id(id)], user.Caller)).Value);
    }

    /// <summary>Rule 9: a change that is refused for a full disk must not show at any later check.</summary>
    public async Task BeRefusedAsync(string id, Declaration declaration, Phase phase, int which)
    {
        var isNew = !jobs.ContainsKey(id);
        var before = isNew ? null : user.Job(id).Job;
        var refusal = isNew ? (await user.AddAsync(id, declaration)).Refusal
            : which == 0 ? (await user.Account.Jobs.EndAsync([User.Id(id)], user.Caller)).Refusal
            : (await user.MoveAsync(id, phase)).Refusal;
        Assert.True(refusal is not null || (which != 0 && before?.Phase == phase));
    }

    public async Task AskAsync(string id, Phase? phase)
    {
        var result = await user.Account.Tokens.GetAsync(new TokenRequest(User.Id(id), phase), user.Caller, default);
        var isItsPhase = jobs.TryGetValue(id, out var job) && job.Phase != Phase.Queued && (phase ?? job.Phase) == job.Phase;
        if (!result.Ok(out var given, out _))
        {
            // Rule 7: what is still valid is served.
            Assert.False(isItsPhase && user.Job(id).TokenExpiresAt > Now);
            job?.UnmetSince ??= isItsPhase ? Now : null;
            return;
        }

        // Rules 1, 3 and 4: the owner's own token, for this phase, with exactly its scopes, and not expired.
        Assert.True(isItsPhase);
        Assert.Equal(job!.Declaration.In(job.Phase).Count, given.Tokens.Count);
        foreach (var (declared, token) in job.Declaration.In(job.Phase).Zip(given.Tokens.Select(labelled => labelled.Token)))
        {
            var issued = rig.Issuer.Describe(token.Value.Reveal())!;
            Assert.Equal((Name, declared.Need.Scopes), (issued.Subject, ScopeSet.Parse(string.Join(' ', issued.Scopes))));
            Assert.True(issued.ExpiresAt > Now);
            var run = (id, user.Job(id).Job.Run);
            Assert.True(
                job.Declaration.Isolation == Isolation.Shared || ownTokens.TryAdd(token.Id, run) || ownTokens[token.Id] == run);
        }
    }

    /// <param name="requests">What the issuer saw of this owner since the last check.</param>
    /// <param name="verdict">Whether the issuer accepted a refresh; null if it did not say, or its answer was lost.</param>
    public void CheckRequests(List<IssuerRequest> requests, Func<IssuerRequest, bool?> verdict)
    {
        // Rule 3: no write token is asked for unless a job is in stage-out, and every refresh names its scopes.
        var asks = requests.FindAll(request => request.IsRefresh || request.IsExchange);
        Assert.DoesNotContain(asks, ask => ask.Scopes.Count == 0);
        Assert.True(wasInStageOut || !asks.Exists(ask => ask.Scopes.Contains(Rig.Write)));
        wasInStageOut = jobs.Values.Any(job => job.Phase == Phase.StageOut);

        // Rule 7: a login is lapsed only while the issuer's last word on it is a refusal.
        wasRefused = asks.Where(ask => ask.IsRefresh).Select(verdict).LastOrDefault(said => said is not null) is { } accepted
            ? !accepted
            : wasRefused;
        Assert.True(wasRefused || user.Account.Status.Credentials() is not [{ Lapsed: true }]);
    }

    public void CheckJobs(List<Event> events)
    {
        var credential = user.Account.Status.Credentials().SingleOrDefault();

        // Rule 9: the daemon has exactly the jobs that it acknowledged.
        var views = user.Account.Status.Jobs(new JobFilter()).ToList();
        Assert.Equal(jobs.Keys.Order(), views.Select(view => $"{view.Job.Id}"));
        foreach (var view in views)
        {
            CheckJob(jobs[$"{view.Job.Id}"], view, credential);

            // A scheduler that has followed the events knows each hold.
            var last = events.FindLast(e => e.Owner == user.Owner && e.Jobs.Contains(view.Job.Id));
            Assert.Equal(view.Job.Hold?.Cause.Reason, last?.Cause?.Reason);
        }
    }

    public async Task RecoverAsync()
    {
        await user.LoginAsync();
        foreach (var (id, job) in jobs)
        {
            Assert.Null(user.HoldOf(id));
            foreach (var phase in job.Declaration.Needs.Select(need => need.Phase))
            {
                Assert.Null((await user.MoveAsync(id, phase)).Refusal);
                Assert.Null((await user.JobTokenAsync(id)).Refusal);
            }
        }
    }

    private void CheckJob(JobModel job, JobView view, CredentialView? credential)
    {
        var cause = view.Job.Hold?.Cause;
        if (cause is not null && job.Phase != Phase.Queued && view.Job.Run > 0 && !job.Held)
        {
            // Rule 8: a running job is held only after the grace, and in an outage only if it asked.
            Assert.True(Now - job.ValidUntil >= Grace);
            Assert.True(!cause.IsTransient || Now - job.UnmetSince >= Grace);
            job.Phase = Phase.Queued;
        }

        job.Held = cause is not null;
        Assert.Equal(job.Phase, view.Job.Phase);
        if (view.TokenExpiresAt > Now)
        {
            (job.ValidUntil, job.UnmetSince) = (Now, null);
        }

        // Rule 8: a queued job is held exactly while its login is gone, unless an outage held it.
        var covered = credential is { Lapsed: false }
            && job.Declaration.Needs.All(declared => declared.Need.Scopes.All(credential.Scopes.Contains));
        Assert.True(
            job.Phase != Phase.Queued || (covered ? cause is null or { IsTransient: true } : cause is { IsTransient: false }));
    }

    private sealed class JobModel(Declaration declaration)
    {
        public Declaration Declaration => declaration;

        public Phase Phase { get; set; }

        public bool Held { get; set; }

        /// <summary>When the phase was last seen with a valid token, or was entered.</summary>
        public DateTimeOffset ValidUntil { get; set; }

        public DateTimeOffset? UnmetSince { get; set; }
    }
}
