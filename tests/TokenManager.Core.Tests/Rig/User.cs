using TokenManager.Core.Credentials;
using TokenManager.Core.Delivery;
using TokenManager.Core.Jobs;
using TokenManager.Core.Logins;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.Core.Views;

namespace TokenManager.Core.Tests;

/// <summary>One owner's side of a story.</summary>
public sealed class User(Rig rig, Owner owner)
{
    public Owner Owner => owner;

    public Caller Caller { get; } = new(owner);

    public OwnerServices Account => rig.Broker.For(owner);

    public CredentialView Credential => Account.Status.Credentials().Single(view => view.Key == Rig.Key);

    public static JobId Id(string text) => JobId.Parse(text).Value;

    public static LoginRequest Request(string scopes, params string[] audiences) =>
        new(Rig.Key, ScopeRequest.Parse(scopes).Value, [.. audiences.Select(audience => Audience.Parse(audience).Value)]);

    public async Task<LoginResult> LoginAsync(string scopes = Rig.Everything) => (await TryLoginAsync(Request(scopes))).Value;

    public async Task<Result<LoginResult>> TryLoginAsync(LoginRequest request, string? subject = null)
    {
        rig.Issuer.Rules.AutoApprove = subject ?? owner.Name;
        return (await Account.Logins.StartAsync(request, Caller, default)).Ok(out var started, out var refusal)
            ? await Account.Logins.WaitAsync(started.Id, default)
            : refusal;
    }

    public Task<Result<LoginResult>> ImportAsync(string token, string scopes = Rig.Everything, Caller? by = null) =>
        Account.Imports.ImportAsync(Request(scopes), new RefreshToken(token), by ?? Caller, default);

    public Task<Result<Removed>> LogoutAsync(bool force = false) =>
        Account.Credentials.RemoveAsync(Rig.Key, force, AuditAction.Logout, Caller);

    public Task<Result<Submitted>> AddAsync(string id, Declaration? declaration = null) =>
        Account.Jobs.AddAsync(new Submission([Id(id)], declaration ?? Rig.Declare()));

    public Task<Result<int>> MoveAsync(string id, Phase phase) => Account.Jobs.SetPhaseAsync([Id(id)], phase, Caller);

    /// <summary>Adds a job, moves it to the phase and gets its token.</summary>
    public async Task<AccessToken> RunAsync(string id, Phase phase, Declaration? declaration = null)
    {
        _ = (await AddAsync(id, declaration)).Value;
        _ = (await MoveAsync(id, phase)).Value;
        return (await JobTokenAsync(id)).Value;
    }

    public async Task<Result<AccessToken>> JobTokenAsync(string id, Phase? phase = null, TimeSpan minLife = default) =>
        (await Account.Tokens.GetAsync(new TokenRequest(Id(id), phase, MinLife: minLife), Caller, default))
            .Ok(out var tokens, out var refusal)
            ? tokens.Tokens.Single().Token
            : refusal;

    public Task<Result<AccessToken>> TokenAsync(
        string scopes, string? audience = null, TimeSpan minLife = default, CancellationToken cancel = default) =>
        Account.Tokens.GetAsync(Rig.NeedOf(scopes, audience), minLife, Caller, cancel).AsTask();

    public JobView Job(string id) => Account.Status.Job(Id(id)).Value;

    public Refusal? HoldOf(string id) => Job(id).Job.Hold?.Cause;
}

public static class ResultAssertions
{
    public static Refusal Refused<T>(this Result<T> result, Reason reason)
        where T : notnull
    {
        Assert.NotNull(result.Refusal);
        Assert.True(result.Refusal.Reason == reason, $"Expected {reason}, but got {result.Refusal}");
        return result.Refusal;
    }
}
