namespace TokenManager.TokenServer.Store;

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

    /// <summary>Names are stored in lower case, so that a user keeps their grants if the upstream changes the case.</summary>
    public static string Fold(string name) => name.ToLowerInvariant();
}
