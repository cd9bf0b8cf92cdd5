using TokenManager.Core.Issuers;
using TokenManager.Daemon.Accounts;
using TokenManager.Daemon.Configuration.Providers;
using TokenManager.Issuing.Policies;
using TokenManager.Issuing.Signing;
using TokenManager.OAuth.Logins;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.SelfSigning;

/// <summary>An issuer inside the daemon. Its policy is applied to the owner's account and Unix groups for every token.</summary>
internal sealed class SelfSigner(SelfSigningSettings settings, AccountDirectory directory, TimeProvider time) : IIssuer
{
    private static readonly IssuerFault NoLogins =
        new(FaultKind.Unsupported, "this provider signs its own tokens, with no login");

    // Nobody needs to log in here, but a script that runs tokenctl login all the same must succeed.
    private static readonly UnattendedAttempt NoOpLogin = new(() => Task.FromResult(new IssuerReply { Scopes = ScopeSet.Empty }));

    /// <summary>What the policy says against a need, if anything. Nothing is signed.</summary>
    public async Task<IssuerFault?> VetAsync(Owner owner, Need need) =>
        (await DecideAsync(owner, new TokenAsk(need.Scopes, need.Audiences))).Fault;

    public Task<LoginStart> StartLoginAsync(LoginAsk ask, CancellationToken cancellation) =>
        Task.FromResult(ask.Flow == LoginFlow.ClientCredentials ? new LoginStart(NoOpLogin, null) : new(null, NoLogins));

    public async Task<IssuerReply> GetClientTokenAsync(TokenAsk ask)
    {
        var (order, fault) = await DecideAsync(ask.Owner!, ask);
        if (order is null)
        {
            return new IssuerReply { Fault = fault };
        }

        if (order.Sign(settings.Issuer, settings.Key) is not { } token
            || !TokenClaims.TryReadUnverified(token, out var claims, out _))
        {
            return new IssuerReply { Fault = new(FaultKind.ScopeRejected, "so many scopes do not fit in one token") };
        }

        List<Audience> audiences = [.. claims.Audiences.Select(audience => Audience.Parse(audience).Value)];
        return new IssuerReply
        {
            Token = new(new(token), claims.Id, claims.Scopes, audiences, claims.ExpiresAt) { Node = claims.NodeAddress },
        };
    }

    public Task<IssuerReply> RefreshAsync(RefreshToken token, TokenAsk ask) =>
        Task.FromResult(new IssuerReply { Fault = NoLogins });

    public Task<IssuerReply> ExchangeAsync(BearerSecret subject, TokenAsk ask) =>
        Task.FromResult(new IssuerReply { Fault = NoLogins });

    public Task<IssuerFault?> RevokeAsync(RefreshToken token) => Task.FromResult<IssuerFault?>(NoLogins);

    public Task<Introspection> IntrospectAsync(BearerSecret token) =>
        Task.FromResult(new Introspection(null, null, NoLogins));

    public Task<IssuerCheck> CheckAsync(CancellationToken cancellation) => Task.FromResult(new IssuerCheck(null, null, null));

    private async Task<(TokenOrder? Order, IssuerFault? Fault)> DecideAsync(Owner owner, TokenAsk ask)
    {
        if (!(await directory.LookUpAsync<List<string>>(() => GroupsOf(owner))).Ok(out var groups, out var refusal))
        {
            return (null, new IssuerFault(FaultKind.Outage, refusal.Message));
        }

        var allowance = settings.Policy.For(Subject.ForUser(owner.Name, groups));
        var named = new Access(ask.Scopes, [.. ask.Audiences.Select(audience => audience.ToString())]);
        var decision = allowance.Give(named);
        if (decision.Access is not { } access)
        {
            var kind = decision.Denial == Denial.Audience ? FaultKind.AudienceRejected : FaultKind.ScopeRejected;
            return (null, new(kind, Printable.Line(decision.Reason.TrimEnd('.'), 400)));
        }

        var life = ask.MaxLife < settings.TokenLife ? ask.MaxLife.Value : settings.TokenLife;
        var order = new TokenOrder(owner.Name, null, access, life, ask.Node, time.GetUtcNow());
        return (order with { Groups = allowance.GroupsFor(access, ask.InOrder.InOrder) }, null);
    }

    // Only those that a rule names: turning each of an account's groups into a name could take a directory hundreds of queries.
    private List<string> GroupsOf(Owner owner) =>
        settings.Policy.Groups.Count > 0 && Nss.User(owner.Uid) is { } user && user.Name == owner.Name
        && Nss.GroupsOf(user) is var own
            ? [.. settings.Policy.Groups.Where(name => Nss.Group(name) is { } gid && own.Contains(gid))]
            : [];
}
