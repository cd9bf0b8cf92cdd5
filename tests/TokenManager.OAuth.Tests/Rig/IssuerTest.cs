using System.Buffers.Text;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Time.Testing;
using TokenManager.Core.Issuers;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.OAuth.Settings;
using TokenManager.SciTokens;
using TokenManager.Testing;

namespace TokenManager.OAuth.Tests;

/// <summary>Our client and a fake issuer on one clock, with a login of alice's.</summary>
public abstract class IssuerTest : IAsyncLifetime
{
    protected const string Read = "storage.read:/data";
    protected const string Write = "storage.create:/out";
    protected const string Granted = $"offline_access {Write} {Read}";
    protected const string Storage = "https://storage.example";
    protected const string Archive = "https://archive.example";

    protected static readonly TimeSpan Patience = TimeSpan.FromSeconds(60);

    private readonly List<OAuthIssuer> clients = [];
    private readonly List<FakeIssuer> issuers = [];
    private readonly Lazy<DirectoryInfo> folder = new(() => Directory.CreateTempSubdirectory("oauth-test"));

    protected FakeTimeProvider Clock { get; } = new(new DateTimeOffset(2030, 1, 1, 0, 0, 0, TimeSpan.Zero));

    protected virtual TimeProvider Time => Clock;

    protected FakeIssuer Issuer { get; private set; } = null!;

    protected IssuerSettings Settings { get; private set; } = null!;

    protected OAuthIssuer Client { get; private set; } = null!;

    /// <summary>The newest refresh token that the client has reported.</summary>
    protected RefreshToken Token { get; set; } = null!;

    protected string Folder => folder.Value.FullName;

    protected IssuerRequest Last => Issuer.Requests[^1];

    public virtual Task InitializeAsync() => UseIssuerAsync(new IssuerOptions());

    public async Task DisposeAsync()
    {
        clients.ForEach(client => client.Dispose());
        await Task.WhenAll(issuers.Select(issuer => issuer.DisposeAsync().AsTask()));
        if (folder.IsValueCreated)
        {
            folder.Value.Delete(recursive: true);
        }
    }

    protected static Audience For(string name) => Audience.Parse(name).Value;

    protected static TokenAsk Ask(string scopes = Read, string? audience = null) =>
        new(ScopeSet.Parse(scopes), AudienceSet.Parse(audience ?? "").Value);

    protected static LoginAsk Login(LoginFlow flow, string scopes = Granted, params string[] audiences) =>
        new(flow, ScopeRequest.Of(ScopeSet.Parse(scopes)), [.. audiences.Select(For)]);

    protected static IssuedToken Issued(IssuerReply reply)
    {
        Assert.Null(reply.Fault);
        return Assert.IsType<IssuedToken>(reply.Token);
    }

    protected static IssuerFault Failed(IssuerReply reply, FaultKind kind, bool unknown = false)
    {
        Assert.Null(reply.Token);
        Assert.Equal((kind, unknown), (reply.Fault?.Kind, reply.Fault?.OutcomeUnknown));
        return reply.Fault!;
    }

    protected static JsonNode JwtPart(string jwt, int part) => JsonNode.Parse(Base64Url.DecodeFromChars(jwt.Split('.')[part]))!;

    protected async Task UseIssuerAsync(IssuerOptions options)
    {
        issuers.Add(Issuer = await FakeIssuer.StartAsync(options with { Time = Time }));
        Token = new RefreshToken(Issuer.MintRefreshToken("alice", Granted, Storage, Archive));
        Use(new IssuerSettings
        {
            Issuer = Issuer.Address,
            ClientId = Issuer.Rules.ClientId,
            ClientSecret = new Password(Issuer.Rules.ClientSecret!),
        });
    }

    protected void Use(IssuerSettings settings) => clients.Add(Client = new OAuthIssuer(Settings = settings, Time));

    /// <summary>Refreshes as the daemon does: a new refresh token takes the old one's place.</summary>
    protected async Task<IssuerReply> RefreshAsync(string scopes = Read, string? audience = null)
    {
        var reply = await Client.RefreshAsync(Token, Ask(scopes, audience)).WaitAsync(Patience);
        Token = reply.RefreshToken ?? Token;
        return reply;
    }

    protected Task<IssuerReply> RefreshAsync(Mishap mishap)
    {
        Issuer.Next(mishap);
        return RefreshAsync();
    }

    protected async Task<ILoginAttempt> StartAsync(LoginAsk ask)
    {
        var start = await Client.StartLoginAsync(ask, default);
        Assert.Null(start.Fault);
        return start.Attempt!;
    }

    protected async Task<IssuerReply> LogInAsync(LoginAsk ask) =>
        await (await StartAsync(ask)).CompleteAsync(default).WaitAsync(Patience);

    protected void AssertLoginSurvived() => Assert.True(Issuer.IsAlive(Token.Reveal()), "the refresh token that we hold is dead");
}
