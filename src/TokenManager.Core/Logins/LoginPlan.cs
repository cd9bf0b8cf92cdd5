using TokenManager.Core.Grants;
using TokenManager.Core.Issuers;
using TokenManager.Core.State;
using TokenManager.SciTokens;

namespace TokenManager.Core.Logins;

/// <summary>What a login asks for.</summary>
/// <param name="Ask">As it goes to the issuer.</param>
/// <param name="Request">As a later login repeats it.</param>
internal sealed record LoginPlan(LoginAsk Ask, RememberedRequest Request)
{
    // Issuers take a login's scopes in a URL or show them on one page.
    private const int MostScopesForJobs = 64;

    /// <summary>The issuer's default audiences, which this login names so that jobs that named none keep them.</summary>
    public IReadOnlyList<Audience> DefaultAudiences { get; init; } = [];

    /// <summary>For the owner, before they approve the login.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Adds what the owner's jobs need to what was asked, so that a new login strands none.</summary>
    public static async Task<Result<LoginPlan>> MakeAsync(OwnerContext context, LoginRequest request, ProviderPolicy policy)
    {
        CredentialRecord? old;
        DeclarationGroup[] groups;
        using (context.Lock(out var state))
        {
            old = state.Credentials.GetValueOrDefault(request.Key)?.Record;
            groups = [.. state.Jobs.GroupsNeeding(request.Key)];
        }

        // Reading very many declarations takes a while, so it has a thread of its own.
        return groups.Length <= JobTable.Slice
            ? Make()
            : await Task.Factory.StartNew(Make, default, TaskCreationOptions.LongRunning, TaskScheduler.Default);

        Result<LoginPlan> Make() => LoginPlan.Make(
            context,
            request,
            old,
            [.. groups.SelectMany(group => group.Declaration.Needs).Where(d => d.Need.Credential == request.Key)],
            policy);
    }

    private static Result<LoginPlan> Make(
        OwnerContext context, LoginRequest request, CredentialRecord? old, List<DeclaredNeed> declared, ProviderPolicy policy)
    {
        var before = Entitlement.Of(old, policy);
        request = WithRole(request, old, policy);
        var repeats = request.KeepGranted || request.Scopes.Count == 0;
        var chosenFlow = request.Flow
            ?? (request.Subject is not null ? LoginFlow.Exchange : repeats ? before.Request?.Flow : null);
        var flow = chosenFlow ?? policy.Flow;
        if (flow == LoginFlow.Import || (flow == LoginFlow.Exchange) != (request.Subject is not null))
        {
            return new Refusal(
                Reason.BadInput,
                "a login by exchange takes an access token, and no other login does",
                "use --flow exchange with --access-token-file");
        }

        var needs = declared.Select(d => d.Need).Distinct().ToList();

        // What the jobs on other hosts need is not known here.
        var keepsAll = request.KeepGranted || (context.Broker.Shared is not null && !request.NamesRole)
            || needs.Exists(need => need.Scopes.Count == 0);
        var scopes = Named(request, before, keepsAll);
        if (request.Scopes.Count == 0 && before.Request is null)
        {
            scopes = declared.Select(d => d.Selectors).Distinct().Aggregate(scopes, (all, more) => Join(all, more, policy));
        }

        scopes = Join(scopes, ForJobs(needs, scopes, before), policy);
        var (audiences, defaults) =
            LoginAudiences.Choose(request, before, needs, old?.RefusedNeeds ?? [], keepsAll, context.Broker.Shared is not null);
        var ask = new LoginAsk(
            flow,
            scopes.Then(CredentialKind.Of(flow, policy).LoginScopes(policy)),
            policy is { TakesAudience: true, AnyAudience: false } ? audiences : [],
            request.Subject)
        {
            Label = $"{context.Owner.Name}@{Environment.MachineName}"
                + (request.Key.Name == Name.Default ? "" : $" ({request.Key.Name})"),
        };

        // An exchange cannot be repeated without another access token.
        var remembered = new RememberedRequest(scopes, audiences, flow == LoginFlow.Exchange ? null : chosenFlow);
        return new LoginPlan(ask, remembered)
        {
            DefaultAudiences = defaults,
            Warnings = [.. LoginLosses.Foreseen(before, remembered), .. OpensNothing(request.Key, scopes, flow, policy)],
        };
    }

    public bool AsksLike(LoginPlan other) =>
        Ask.Flow == other.Ask.Flow && Ask.Scopes == other.Ask.Scopes && Request.Audiences.SequenceEqual(other.Request.Audiences)
            && Secret.AreEqual(Ask.Subject, other.Ask.Subject);

    private static LoginRequest WithRole(LoginRequest request, CredentialRecord? old, ProviderPolicy policy)
    {
        var hasNothingToRepeat = request.KeepGranted ? old is null : old?.Request is null && request.Scopes.Count == 0;
        if (request.Role is not { } role || !(request.NamesRole || hasNothingToRepeat))
        {
            return request;
        }

        var supposed = Entitlement.Supposing(new Grant(role.Scopes.Set, [], []), policy);
        return request with
        {
            Scopes = role.Scopes.Without(scope => policy.IsReplaced(scope, request.Scopes.Set))
                .Then(request.Scopes.Without(scope => scope.Path is not null && !supposed.Lacks(scope))),
            Audiences = [.. role.Audiences.Union(request.Audiences)],
            KeepGranted = request.KeepGranted && !request.NamesRole,
        };
    }

    private static IEnumerable<string> OpensNothing(CredentialKey key, ScopeRequest scopes, LoginFlow flow, ProviderPolicy policy)
    {
        if (CredentialKind.Of(flow, policy).CanLapse
            && scopes.Without(scope => policy.GrantsNothing(scope) && !policy.IsSelector(scope)).Count == 0)
        {
            var remedy = policy.Roles.Count > 0 ? $"--role and one of: {Text.List(policy.Roles.Keys)}" : "--scope";
            yield return $"this login asks for no access, so it opens nothing unless {key.Provider} grants something unasked. "
                + $"To change that, log in again with {remedy}";
        }
    }

    private static ScopeRequest Join(ScopeRequest first, ScopeRequest second, ProviderPolicy policy) =>
        first.Then(second.Without(scope => policy.IsReplaced(scope, first.Set)));

    private static ScopeRequest Named(LoginRequest request, Entitlement before, bool keepsAll)
    {
        var (named, policy) = (request.Scopes, before.Policy);
        if (named.Count == 0 && !request.KeepGranted && before.Request is { } remembered)
        {
            return remembered.Scopes;
        }

        var kept = (before.Request?.Scopes ?? ScopeRequest.Empty).Then(before.Access)
            .Without(scope => policy.IsReplaced(scope, named.Set));

        // A submission names its job's own folders. Those that are covered already need not be asked for at every later login.
        return request.KeepGranted ? kept.Then(named.Without(scope => scope.Path is not null && !before.Lacks(scope)))
            : keepsAll || named.Count == 0 ? named.Then(kept)
            : named;
    }

    // The scopes that the jobs need and that the request would not bring.
    private static ScopeRequest ForJobs(List<Need> needs, ScopeRequest scopes, Entitlement before)
    {
        var policy = before.Policy;
        var asked = Supposing(scopes.Set);
        var bringsOldGrant = before.Request?.Scopes.All(scopes.Contains) == true;
        var lacking = needs.SelectMany(need => need.GroupOrder.InOrder.Concat(need.Scopes)).Distinct()
            .Where(scope => asked.Lacks(scope) && (!bringsOldGrant || before.Lacks(scope)))

            // A hundred thousand jobs may each need a folder of their own. The scope that covered them all is asked for again.
            .Select(scope => before.Lacks(scope)
                ? scope
                : before.Grant.Scopes.Where(s => s.Covers(scope)).MaxBy(s => (s == scope, s.Path?.Depth)) ?? scope)
            .Distinct().ToList();
        while (policy.NarrowPaths && lacking.Count > MostScopesForJobs && lacking.Max(s => s.Path?.Depth) is > 1 and var deepest)
        {
            lacking = [.. lacking.Select(scope => scope.Path?.Depth == deepest ? Parent(scope) : scope).Distinct()];
        }

        var added = new List<Scope>();
        var soFar = Supposing(ScopeSet.Empty);
        foreach (var scope in lacking.OrderBy(scope => scope.Path?.Depth))
        {
            if (scopes.Count + added.Count < Need.MaxScopes && soFar.Lacks(scope)
                && !policy.IsReplaced(scope, soFar.Grant.Scopes))
            {
                added.Add(scope);
                soFar = Supposing(new ScopeSet(added));
            }
        }

        return ScopeRequest.Of(added);

        Entitlement Supposing(ScopeSet granted) => Entitlement.Supposing(new Grant(granted, [], []), policy);
    }

    private static Scope Parent(Scope scope)
    {
        var text = scope.ToString().TrimEnd('/');
        return Scope.Parse(text[..text.LastIndexOf('/')]);
    }
}
