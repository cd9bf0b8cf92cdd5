using System.Net;
using CsCheck;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.SciTokens;

namespace TokenManager.Storage.Tests;

/// <summary>Records with every field drawn at random, in text that tries the encodings.</summary>
internal static class Generators
{
    private static readonly Gen<string> Words =
        Gen.OneOf("a", "Z", "7", "007", " ", "'", "\"", "\\", "\n", "?1", "%", ";--", "é", "日本", "😀", "null")
        .Array[0, 6].Select(parts => string.Concat(parts));

    private static readonly Gen<DateTimeOffset> Times = Gen
        .OneOf(Gen.Long[0, DateTimeOffset.MaxValue.Ticks], Gen.OneOf(0L, DateTimeOffset.MaxValue.Ticks))
        .Select(ticks => new DateTimeOffset(ticks, TimeSpan.Zero));

    private static readonly Gen<Name> Names = Gen.OneOf("a", "A", "1", "1.0", "x_y-z").Select(text => Name.Parse(text).Value);
    private static readonly Gen<JobId> Ids = Gen.OneOf("1", "1.0", "1.10", "01", "1e3", "h#7@x+=:").Select(Id);
    private static readonly Gen<RunName> Runs = Ids.Select(id => RunName.Parse($"{id}").Value);
    private static readonly Gen<Ticket> Tickets = Gen.Select(Gen.Guid, Runs, (hash, run) => new Ticket($"{hash:N}", run));
    private static readonly Gen<Owner> Owners = Gen.Select(Words, Gen.UInt, (name, uid) => new Owner(name, uid));
    private static readonly Gen<CredentialKey> Keys =
        Gen.Select(Names, Names, (provider, name) => new CredentialKey(provider, name));

    private static readonly Gen<Audience> Audiences =
        Gen.OneOf("ANY", "https://a.example/x,y", "'").Select(text => Audience.Parse(text).Value);

    private static readonly Gen<ScopeSet> Scopes =
        Gen.OneOf("openid", "read", "write:/a/b", "storage.read:/é", "storage.create:/a%20b/", "read:/a,b")
        .Array[0, 4].Select(words => new ScopeSet(words.Select(Scope.Parse)));

    private static readonly Gen<AudienceSet> AudienceSets = Audiences.Array[0, 2].Select(audiences => new AudienceSet(audiences));

    private static readonly Gen<ScopeRequest> Requests =
        Gen.OneOf("wlcg.groups:/b", "wlcg.groups:/a", "storage.read:", "storage.read:/é", "read:/a%2Cb")
        .Array[0, 4].Select(words => ScopeRequest.Parse(string.Join(' ', words)).Value);

    private static readonly Gen<IPAddress?> Nodes = Gen.OneOf("192.0.2.7", "2001:db8::7").Select(IPAddress.Parse).Null();

    private static readonly Gen<Need> Needs = Gen.Select(
        Keys, Scopes, AudienceSets, AudienceSets.Null(), Requests,
        Gen.Int[5, 400_000].Select(seconds => TimeSpan.FromSeconds(seconds)).Nullable(),
        (key, scopes, audiences, implied, order, life) =>
            new Need(key, scopes, audiences) { MaxLife = life, ImpliedAudiences = implied, GroupOrder = order });

    private static readonly Gen<Lapse> Lapses = Gen.Select(
        Times.Array[2], Words.Array[2], Gen.Bool.Array[2], Gen.Int,
        (times, words, flags, tries) => new Lapse(times[0], words[0])
        {
            IsSuspected = flags[0],
            IsUntold = flags[1],
            Tries = tries,
            TriedAt = times[1],
            Settings = words[1],
        });

    private static readonly Gen<Refusal> Refusals =
        Gen.Select(
            Gen.Enum<Reason>(), Words, Words, Keys.Null(),
            (reason, message, remedy, key) => new Refusal(reason, message, remedy, key));

    private static readonly Gen<Declaration> Declarations = Gen.Select(
        Gen.Enum<Isolation>(),
        Gen.Select(
            Gen.Enum<Phase>(), Names, Needs, Requests,
            (phase, label, need, selectors) => new DeclaredNeed(phase, label, need) { Selectors = selectors }).Array[0, 4],
        (isolation, needs) => new Declaration(isolation, needs));

    public static Gen<CredentialRecord> Credentials { get; } = Gen.Select(
        Gen.Select(Owners, Keys, Gen.Guid, Gen.Enum<LoginFlow>(), Gen.Bool, Gen.Int, Gen.Bool),
        Words.Array[3],
        Words.Null().Array[2],
        Times.Array[3],
        Gen.Select(
            Scopes, Audiences.Array[0, 2], Audiences.Array[0, 2], Words.Array[0, 2],
            (scopes, named, given, groups) => new Grant(scopes, named, given) { Groups = groups }),
        Gen.Select(Words, Words.Null(), (subject, name) => new Identity(subject, name)).Null(),
        Gen.Select(
            Times.Nullable(),
            Lapses.Null(),
            Gen.Select(
                Requests, Audiences.Array[0, 2], Gen.Enum<LoginFlow>().Nullable(),
                (scopes, audiences, flow) => new RememberedRequest(scopes, audiences, flow)).Null()),
        Gen.Select(Needs, Refusals, Words, Gen.Bool, (n, r, w, bound) => new RefusedNeed(n with { IsBound = bound }, r, w))
            .Array[0, 2],
        (head, words, optional, times, grant, identity, end, refused) => new CredentialRecord
        {
            Owner = head.Item1,
            Key = head.Item2,
            LoginId = head.Item3,
            Flow = head.Item4,
            ExpiryAnnounced = head.Item5,
            UnansweredSends = head.Item6,
            Client = new OAuthClient(words[0], words[1]),
            RefreshToken = optional[0] is null ? null : new RefreshToken(words[2]),
            ImportFingerprint = optional[1],
            Grant = grant,
            Identity = identity,
            LoggedInAt = times[0],
            RefreshedAt = times[1],
            UsedAt = times[2],
            ExpiresAt = end.Item1,
            Lapse = end.Item2,
            Request = end.Item3,
            MayHaveSuccessor = head.Item7,
            RefusedNeeds = [.. refused.Select(r => r with { Need = r.Need with { Credential = head.Item2, MaxLife = null } })],
        });

    public static Gen<JobRecord> Jobs { get; } = Gen.Select(
        Owners, Ids, Declarations, Times.Array[4], Gen.Select(Names.Null(), Gen.Enum<Phase>(), Gen.Int, Times.Nullable()),
        Refusals.Null(), Gen.Long.Nullable(), Gen.Select(Runs.Null(), Tickets.Array[0, 3], Nodes),
        (owner, id, declaration, times, state, cause, limit, run) => new JobRecord(owner, id, declaration, times[0])
        {
            Scheduler = state.Item1,
            RunSince = state.Item4,
            Phase = state.Item2,
            Run = state.Item3,
            RunName = run.Item1,
            Tickets = run.Item2,
            Node = run.Item3,
            PhaseSince = times[1],
            SeenAt = times[2],
            Hold = cause is null ? null : new Hold(Guid.NewGuid(), cause, times[3]),
            AbandonAfter = limit is { } ticks ? new TimeSpan(ticks) : null,
        });

    public static Gen<TokenRecord> Tokens { get; } = Gen.Select(
        Owners,
        Gen.Select(
            Needs, Ids.Nullable(), Gen.Int, Nodes,
            (need, job, run, node) => new TokenKey(need with { IsBound = node is not null }, job, run, node)),
        Gen.Guid,
        Gen.Select(
            Words, Words, Scopes, Audiences.Array[0, 2], Times, Times, Gen.Bool.Array[2],
            (v, i, s, a, o, e, u) =>
                new AccessToken(new(v), i, s, a, o, e) { ScopesUnconfirmed = u[0], AudiencesUnconfirmed = u[1] }),
        (owner, key, login, token) => new TokenRecord(owner, key, login, token));

    public static Gen<Event> Events { get; } = Gen.Select(
        Gen.Enum<EventKind>(), Times, Owners, Ids.Array[0, 3], Refusals.Null(), Names.Null(),
        (kind, time, owner, jobs, cause, scheduler) => new Event(kind, time, owner, jobs, cause) { Scheduler = scheduler });

    public static Gen<AuditRecord> AuditRecords { get; } = Gen.Select(
        Times, Gen.Enum<AuditAction>(), Words.Null(), Owners.Null(), Words, Keys.Null(), Ids.Nullable(), Words.Null(),
        (time, action, actor, owner, detail, key, job, token) =>
            new AuditRecord(time, action, actor, owner, detail) { Credential = key, Job = job, TokenId = token });

    /// <summary>The same values on every run.</summary>
    public static T[] Draw<T>(this Gen<T> generator, int count)
    {
        var random = new PCG(1, 2026);
        return [.. Enumerable.Range(0, count).Select(_ => generator.Generate(random, null, out var _))];
    }
}
