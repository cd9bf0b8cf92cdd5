namespace TokenManager.TokenServer.Store;

/// <summary>A key in the store, encrypted by the master key. Times are in UTC.</summary>
internal sealed class StoredKey
{
    /// <summary>The one row that is no signing key: it protects the grants that OpenIddict stores.</summary>
    public const string GrantKeyId = "grants";

    public required string Id { get; init; }

    public required string Algorithm { get; init; }

    public required byte[] Sealed { get; set; }

    /// <summary>The key signs from this time until the next key's.</summary>
    public required DateTime SignsFrom { get; init; }

    /// <summary>The longest <c>access_token_life</c> that it has signed under.</summary>
    public TimeSpan LongestLife { get; set; }
}
