namespace TokenManager.TokenServer;

/// <summary>A local account. Its name is the <c>sub</c> of its tokens.</summary>
/// <param name="Allowed">The most that it may be granted.</param>
internal sealed record Account(string Name, Access Allowed)
{
    /// <summary>The stored form of a name, so that a change of letter case cannot part an account from its grants.</summary>
    public static string Fold(string name) => name.ToLowerInvariant();
}
