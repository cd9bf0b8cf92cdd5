using System.Text.Json;
using System.Text.Json.Serialization;
using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;
using Scope = TokenManager.SciTokens.Scope;
using ScopeSet = TokenManager.SciTokens.ScopeSet;

namespace TokenManager.Storage.Tests;

/// <summary>Plain records for the tests' stories.</summary>
internal static class Samples
{
    public static readonly Owner Alice = new("alice", 1000);
    public static readonly Owner Bob = new("bob", 1001);
    public static readonly CredentialKey Ligo = new(Name.Parse("ligo").Value, Name.Default);
    public static readonly DateTimeOffset Noon = new(2030, 5, 1, 12, 0, 0, TimeSpan.Zero);
    public static readonly Refusal Lapsed = new(Reason.LoginLapsed, "the login has lapsed", "run: tokenctl login ligo", Ligo);

    private static readonly JsonSerializerOptions Everything = new()
    {
        Converters =
        {
            new AsText<System.Net.IPAddress>(),
            new AsText<Name>(), new AsText<JobId>(), new AsText<Audience>(), new AsText<Scope>(),
            new AsText<RefreshToken>(), new AsText<BearerSecret>(), new AsText<RunName>(),
        },
    };

    public static JobId Id(string text) => JobId.Parse(text).Value;

    public static Need Reading(string path = "/frames") => new(Ligo, ScopeSet.Parse($"storage.read:{path}"), AudienceSet.Empty);

    public static Declaration Declared(string path = "/frames") =>
        new(Isolation.Shared, [new DeclaredNeed(Phase.StageIn, Name.Default, Reading(path))]);

    public static Hold NewHold() => new(Guid.NewGuid(), Lapsed, Noon);

    public static JobRecord Job(Owner owner, string id, Hold? hold = null) =>
        new(owner, Id(id), Declared(), Noon) { Hold = hold };

    public static Change[] SaveJobs(int count, string prefix = "j") =>
        [.. Enumerable.Range(0, count).Select(i => new Change.SaveJob(Job(Alice, $"{prefix}.{i}")))];

    public static CredentialRecord Credential(Owner owner, string token) => new()
    {
        Owner = owner,
        Key = Ligo,
        LoginId = Guid.NewGuid(),
        Flow = LoginFlow.Device,
        Client = new OAuthClient("https://issuer.example", "token-manager"),
        RefreshToken = new RefreshToken(token),
        Grant = new Grant(ScopeSet.Parse("storage.read:/"), [], []),
        LoggedInAt = Noon,
        RefreshedAt = Noon,
        UsedAt = Noon,
    };

    public static TokenRecord Token(Owner owner, string value, string path = "/frames", int minutes = 20) => new(
        owner,
        new TokenKey(Reading(path)),
        Guid.Empty,
        new AccessToken(new BearerSecret(value), "jti", Reading(path).Scopes, [], Noon, Noon.AddMinutes(minutes)));

    public static Change Release(Owner owner) =>
        new Change.AppendEvent(new Event(EventKind.Release, Noon, owner, [Id("1")], null));

    public static AuditRecord Audit(Owner? owner, string detail = "") => new(Noon, AuditAction.Token, null, owner, detail);

    /// <summary>Compares every public property, secrets included, in any order of the items.</summary>
    public static void AssertSame<T>(IEnumerable<T> expected, IEnumerable<T> actual) =>
        Assert.Equal(Dump(expected), Dump(actual));

    private static string[] Dump<T>(IEnumerable<T> items) =>
        [.. items.Select(item => JsonSerializer.Serialize(item, Everything)).Order(StringComparer.Ordinal)];

    private sealed class AsText<T> : JsonConverter<T>
    {
        public override T Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            throw new NotSupportedException();

        public override void Write(Utf8JsonWriter writer, T value, JsonSerializerOptions options) =>
            writer.WriteStringValue(value is Secret secret ? secret.Reveal() : $"{value}");
    }
}
