using System.Net;

namespace TokenManager.Storage.Postgres;

/// <summary>Where the shared database is, and which of its hosts this daemon is.</summary>
/// <param name="Server">A host name, an address, or the folder of a Unix socket.</param>
/// <param name="HostName">Names this daemon's own tables. See <see cref="IsHostName"/>.</param>
public sealed record PostgresSettings(string Server, int Port, string Database, string User, string HostName)
{
    public string? Password { private get; init; }

    /// <summary>Null for the system's store.</summary>
    public string? CaFile { get; init; }

    /// <summary>TLS with a verified name is required unless the connection stays on this host.</summary>
    internal bool NeedsTls => CaFile is not null
        || !(Server is ['/', ..] or "localhost" || (IPAddress.TryParse(Server, out var ip) && IPAddress.IsLoopback(ip)));

    /// <summary>It becomes part of a schema's name, of which PostgreSQL keeps 63 bytes.</summary>
    public static bool IsHostName(string text) =>
        text.Length is > 0 and <= 49 && text.All(c => c is (>= 'a' and <= 'z') or (>= '0' and <= '9') or '.' or '-' or '_');

    public override string ToString() =>
        $"the PostgreSQL database {Printable.Excerpt(Database)} at {Printable.Excerpt(Server)}:{Port}";

    internal string? RevealPassword() => Password;
}
