namespace TokenManager.TokenServer;

/// <summary>A local account, or somebody who has signed in upstream. Never both.</summary>
internal sealed class User
{
    /// <summary>The <c>sub</c> of their tokens.</summary>
    public required string Name { get; init; }

    public string? PasswordHash { get; set; }

    /// <summary>The upstream's issuer and <c>sub</c> at the first sign-in. The name is theirs from then on.</summary>
    public string? UpstreamIdentity { get; init; }

    /// <summary>As the upstream gave them at the last sign-in.</summary>
    public List<string> Groups { get; set; } = [];

    public DateTime? SignedInAt { get; set; }

    /// <summary>The stored form of a name, so that a change of letter case cannot part a user from their grants.</summary>
    public static string Fold(string name) => name.ToLowerInvariant();
}
