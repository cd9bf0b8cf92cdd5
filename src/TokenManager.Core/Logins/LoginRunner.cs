using TokenManager.Core.Grants;
using TokenManager.Core.Issuers;
using TokenManager.Core.State;
using TokenManager.Core.Views;

namespace TokenManager.Core.Logins;

/// <summary>What an owner asks to log in with. With no scopes, the last request is repeated.</summary>
public sealed record LoginRequest(CredentialKey Key, ScopeRequest Scopes, IReadOnlyList<Audience> Audiences)
{
    /// <summary>Null for the provider's own.</summary>
    public LoginFlow? Flow { get; init; }

    public bool KeepGranted { get; init; }

    public bool ReplaceIdentity { get; init; }

    /// <summary>The request of the role that has the credential's name, if there is one that the owner may have.</summary>
    public RememberedRequest? Role { get; init; }

    /// <summary>True to start again from the role. Otherwise the role counts only where no request is remembered.</summary>
    public bool NamesRole { get; init; }

    /// <summary>The access token to trade, for <see cref="LoginFlow.Exchange"/>.</summary>
    public BearerSecret? Subject { get; init; }
}

public sealed record StartedLogin(Guid Id, CredentialKey Key, LoginAsk Ask, LoginPrompt? Prompt, IReadOnlyList<string> Warnings);

public sealed record LoginResult(CredentialView Credential, IReadOnlyList<string> Warnings);

/// <summary>Runs one owner's logins. They run in the daemon, so that a refresh token never passes through a client.</summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1001", Justification = "The semaphore never makes a handle.")]
public sealed class LoginRunner
{
    private const int KeptResults = 64;

    private readonly OwnerContext context;
    private readonly LoginInstaller installer;
    private readonly SemaphoreSlim planning = new(1);

    // Oldest first. Finished ones stay for a while, for callers who ask late.
    private readonly List<PendingLogin> logins = [];

    internal LoginRunner(OwnerContext context, LoginInstaller installer) => (this.context, this.installer) = (context, installer);

    public async Task<Result<StartedLogin>> StartAsync(LoginRequest request, Caller caller, CancellationToken cancellation)
    {
        if (!context.Broker.Provider(request.Key.Provider).Ok(out var provider, out var refusal))
        {
            return refusal;
        }

        Result<LoginPlan> planned;
        await planning.WaitAsync(cancellation);
        try
        {
            planned = await LoginPlan.MakeAsync(context, request, provider.Policy);
        }
        finally
        {
            planning.Release();
        }

        return planned.Ok(out var plan, out refusal) && Begin(request, plan, provider, caller).Ok(out var login, out refusal)
            ? await login.Started.Task.WaitAsync(cancellation)
            : refusal;
    }

    public Refusal? SubmitCode(Guid id, string pasted) =>
        !Find(id).Ok(out var login, out var refusal) ? refusal
        : login.Attempt?.SubmitCode(pasted) is { } problem
            ? new Refusal(Reason.BadInput, problem, "paste the whole address at which your browser ended", login.Key)
            : null;

    public async Task<Result<LoginResult>> WaitAsync(Guid id, CancellationToken cancellation) =>
        Find(id).Ok(out var login, out var refusal) ? await login.Finished.WaitAsync(cancellation) : refusal;

    /// <summary>Puts the login that waits for confirmation in the place of the old one.</summary>
    public Task<Result<LoginResult>> ConfirmAsync(CredentialKey key, Caller caller) => installer.ConfirmAsync(key, caller);

    /// <summary>The logins that wait for the owner's approval.</summary>
    public IReadOnlyList<StartedLogin> Pending()
    {
        using var _ = context.Lock(out var _);
        return [.. logins.Where(login => login.IsPending && login.Started.Task is { IsCompleted: true, Result.Refusal: null })
            .Select(login => login.Started.Task.Result.Value)];
    }

    /// <summary>
    /// A request that is at the issuer is heard out, so a login that was approved just now may still be stored.
    /// </summary>
    /// <returns>False if no login was pending under this key.</returns>
    public bool Cancel(CredentialKey key)
    {
        using var _ = context.Lock(out var _);
        var login = logins.Find(login => login.IsPending && login.Key == key);
        login?.WasCancelledByOwner = true;
        login?.Cancellation.CancelAsync();
        return login is not null;
    }

    /// <inheritdoc cref="LoginInstaller.EnrolAsync"/>
    public Task<Refusal?> EnrolAsync(CredentialKey key, ProviderPolicy policy) => installer.EnrolAsync(key, policy);

    private Result<PendingLogin> Find(Guid id)
    {
        using var _ = context.Lock(out var _);
        return logins.Find(login => login.Id == id) is { } found
            ? found
            : new Refusal(Reason.NotFound, "the daemon knows no such login; it may have been restarted", "start the login again");
    }

    private Result<PendingLogin> Begin(LoginRequest request, LoginPlan plan, Provider provider, Caller caller)
    {
        using var _ = context.Lock(out var state);
        var pending = logins.FindAll(login => login.IsPending);
        var earlier = pending.Find(login => login.Key == request.Key);
        if (earlier is not null && earlier.Request.ReplaceIdentity == request.ReplaceIdentity
            && earlier.Settings == provider.Policy.Fingerprint && earlier.Plan.AsksLike(plan))
        {
            return earlier;
        }

        // A replaced login stays in the queue of an issuer that hangs, so those count too, against twice the limit.
        var limit = context.Broker.Settings.MaxPendingLogins;
        if ((earlier is null && pending.Count >= limit) || logins.Count(login => !login.Finished.IsCompleted) >= 2 * limit)
        {
            return Refusals.Limit("logins under way", limit, "limits.pending_logins", "finish one, or wait for it to expire");
        }

        if (LoginInstaller.NoRoom(state, request.Key) is { } full)
        {
            return full;
        }

        earlier?.Cancellation.CancelAsync();
        if (logins.Count >= limit + KeptResults && logins.Find(login => login.Finished.IsCompleted) is { } oldest)
        {
            logins.Remove(oldest);
        }

        var started = new PendingLogin(request, plan, provider.Policy.Fingerprint);
        state.ReservedKeys.Add(request.Key);
        started.Finished = context.Broker.Background.Run(() =>
            RunAsync(started, provider, caller), failure => Fail(started, failure));
        logins.Add(started);
        return started;
    }

    private async Task<Result<LoginResult>> RunAsync(PendingLogin login, Provider provider, Caller caller)
    {
        var stopping = context.Broker.Background.Stopping;
        using var either = CancellationTokenSource.CreateLinkedTokenSource(login.Cancellation.Token, stopping);
        var (policy, issuer) = provider.Setup;
        try
        {
            LoginStart start;
            using (await provider.Calls.EnterAsync(context.Owner, null, CallPriority.CallerWaits))
            {
                if (provider.Cooldown is var (cause, _))
                {
                    return Fail(login, cause with { Remedy = "try again later" });
                }

                start = await provider.CallAsync(
                    context.Owner, () => issuer.StartLoginAsync(login.Ask, either.Token), s => s.Fault);
            }

            if (start.Attempt is not { } attempt)
            {
                return Fail(login, Failed(login, start.Fault!));
            }

            login.Attempt = attempt;
            var shown = login.Ask with { Subject = null, Audiences = policy.TakesAudience ? login.Plan.Request.Audiences : [] };
            login.Started.SetResult(new StartedLogin(login.Id, login.Key, shown, attempt.Prompt, login.Plan.Warnings));
            var reply = await attempt.CompleteAsync(either.Token);
            return reply.RefreshToken is null && (reply.Fault is not null || CredentialKind.Of(login.Ask.Flow, policy).CanLapse)
                ? Failed(login, reply.Fault)
                : await installer.InstallAsync(
                    NewLogin.From(context, login.Key, login.Plan, reply, policy), login.Request.ReplaceIdentity, caller);
        }
        catch (OperationCanceledException)
        {
            return Fail(login, stopping.IsCancellationRequested
                ? Refusals.Stopping
                : login.WasCancelledByOwner
                ? new Refusal(
                    Reason.LoginFailed, $"the login at {login.Key} was cancelled", "start it again if you need it", login.Key)
                : new Refusal(
                    Reason.LoginFailed,
                    $"a newer login at {login.Key} has taken the place of this one",
                    "finish that one",
                    login.Key));
        }
        finally
        {
            using var _ = context.Lock(out var state);
            state.ReservedKeys.Remove(login.Key);
        }
    }

    private static Result<LoginResult> Fail(PendingLogin login, Refusal refusal)
    {
        login.Started.TrySetResult(refusal);
        return refusal;
    }

    private static Refusal Failed(PendingLogin login, IssuerFault? fault)
    {
        var (key, provider) = (login.Key, login.Key.Provider);
        return fault?.Kind switch
        {
            null => new Refusal(
                Reason.LoginFailed,
                $"{provider} gave no refresh token, so the login could not be kept",
                $"allow offline access when the issuer asks, or have the operator check the client and login_scopes in "
                    + $"[providers.{provider}]",
                key),
            FaultKind.Outage => Refusals.Transient(provider, fault) with { Remedy = "try again later", Credential = key },
            FaultKind.ClientRejected =>
                Refusals.Transient(provider, fault) with { Remedy = "ask the operator to run tokenctl doctor", Credential = key },
            FaultKind.Unsupported => new Refusal(
                Reason.BadInput,
                $"{provider} offers no such login: {fault.Message}",
                "choose another with --flow, or import a refresh token",
                key),
            FaultKind.GrantRejected when fault.IsDenial => new Refusal(
                Reason.LoginFailed,
                $"the login at {key} failed: {fault.Message}",
                "unless you denied it yourself, ask the issuer's operator for this access, or log in for other scopes",
                key),
            FaultKind.GrantRejected =>
                new Refusal(Reason.LoginFailed, $"the login at {key} failed: {fault.Message}", "start the login again", key),
            _ => new Refusal(
                Reason.LoginFailed,
                $"{provider} refuses a login for "
                    + $"{Text.List(login.Ask.Scopes.Select(s => $"{s}").Concat(login.Ask.Audiences.Select(a => $"{a}")))}: "
                    + $"{fault.Message}",
                "check the scopes and audiences, which include those that your jobs need",
                key),
        };
    }

    private sealed class PendingLogin(LoginRequest request, LoginPlan plan, string settings)
    {
        public Guid Id { get; } = Guid.NewGuid();

        public LoginRequest Request => request;

        public CredentialKey Key => request.Key;

        public LoginPlan Plan => plan;

        public LoginAsk Ask => plan.Ask;

        /// <summary>The fingerprint of the provider's settings when it began.</summary>
        public string Settings => settings;

        // It has no timer and no parent, so there is nothing to dispose of.
        public CancellationTokenSource Cancellation { get; } = new();

        public TaskCompletionSource<Result<StartedLogin>> Started { get; } = new(
            TaskCreationOptions.RunContinuationsAsynchronously);

        public bool WasCancelledByOwner { get; set; }

        public bool IsPending => !Finished.IsCompleted && !Cancellation.IsCancellationRequested;

        public ILoginAttempt? Attempt { get; set; }

        public Task<Result<LoginResult>> Finished { get; set; } = null!;
    }
}
