namespace TokenManager.Issuing.Policies;

/// <summary>Whom a token is for: a user with their groups, or a client that acts for itself.</summary>
public sealed record Subject
{
    private const string ClientPrefix = "client:";

    private Subject(string name, IReadOnlyList<string> groups, string? client) => (Name, Groups, Client) = (name, groups, client);

    /// <summary>The <c>sub</c> of its tokens.</summary>
    public string Name { get; }

    public IReadOnlyList<string> Groups { get; init; }

    /// <summary>Null for a user.</summary>
    public string? Client { get; }

    public static Subject ForUser(string name, IEnumerable<string> groups) => new(name, [.. groups.Distinct()], null);

    public static Subject ForClient(string id) => new(ClientPrefix + id, [], id);

    /// <summary>Visible ASCII only, so that no name can pass for another, or for a client.</summary>
    public static bool IsUserName(string text) =>
        text.Length is > 0 and <= 255
        && text.All(c => c is > ' ' and <= '~')
        && !text.StartsWith(ClientPrefix, StringComparison.OrdinalIgnoreCase);
}
