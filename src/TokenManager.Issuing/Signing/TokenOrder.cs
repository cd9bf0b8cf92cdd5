using System.Net;
using TokenManager.Issuing.Policies;

namespace TokenManager.Issuing.Signing;

/// <summary>An access token that has been decided on, and is yet to be signed.</summary>
/// <param name="Node">The only address from which the token may be used.</param>
/// <param name="Now">The token's life counts from the start of this second, however long signing takes.</param>
public sealed record TokenOrder(string Subject, string? Client, Access Access, TimeSpan Life, IPAddress? Node, DateTimeOffset Now)
{
    /// <summary>Null for the profile in which the scopes are spelled.</summary>
    public TokenProfile? Profile { get; init; }

    /// <summary>The claim <c>wlcg.groups</c>.</summary>
    public IReadOnlyList<string> Groups { get; init; } = [];

    /// <summary>The scopes in the profile's spelling. Data servers understand only the spelling of the token's profile.</summary>
    public ScopeSet Scopes =>
        new(Access.Scopes.Select(scope => IsWlcg ? InWlcgSpelling(scope) : InSciTokensSpelling(scope)));

    /// <summary>The audiences, with a wildcard in the profile's spelling.</summary>
    public IReadOnlyList<string> Audiences =>
        Access.IsAnywhere ? [IsWlcg ? WildcardAudience.Wlcg : WildcardAudience.SciTokens] : Access.Audiences;

    private bool IsWlcg => (Profile ?? TokenContents.ProfileFor(Access.Scopes)) == TokenProfile.Wlcg;

    /// <returns>Null if so many scopes make the token longer than any data server would read.</returns>
    public string? Sign(string issuer, SigningKey key)
    {
        var contents = new TokenContents
        {
            Subject = Subject,
            ClientId = Client,
            Scopes = Scopes,
            Audiences = Audiences,
            Profile = Profile,
            Groups = Groups,
            Life = Life,
            NodeAddress = Node,
        };
        try
        {
            return new TokenSigner(issuer, key, new StoppedClock(Now)).Create(contents);
        }
        catch (ArgumentException)
        {
            return null;
        }
    }

    private static Scope InWlcgSpelling(Scope scope) => scope is { Name: "read" or "write", Path: { } path }
        ? Scope.Parse(scope.Name == "read" ? "storage.read:/" : "storage.modify:/").At(path)
        : scope;

    // The other storage scopes have no such spelling. storage.create must not become write, which also replaces and deletes.
    private static Scope InSciTokensSpelling(Scope scope) => scope is { Name: "storage.read" or "storage.modify", Path: { } path }
        ? Scope.Parse(scope.Name == "storage.read" ? "read:/" : "write:/").At(path)
        : scope;

    private sealed class StoppedClock(DateTimeOffset now) : TimeProvider
    {
        public override DateTimeOffset GetUtcNow() => now;
    }
}
