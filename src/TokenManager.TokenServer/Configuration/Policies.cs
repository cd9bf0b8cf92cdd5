namespace TokenManager.TokenServer.Configuration;

internal static class Policies
{
    /// <summary>Users' names are kept in lower case here, so the file may spell them in any.</summary>
    public static Policy Load(string path) => Policy.Load(path, StringComparer.OrdinalIgnoreCase);
}
