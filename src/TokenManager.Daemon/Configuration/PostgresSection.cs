using System.Net;
using TokenManager.Storage.Postgres;

namespace TokenManager.Daemon.Configuration;

internal static class PostgresSection
{
    public static PostgresSettings? Read(TomlSection? section)
    {
        if (section is null)
        {
            return null;
        }

        var server = section.Require("server", "\"db.example\"") ? section.GetString("server") : null;
        if (server is not (null or ['/', ..]) && Uri.CheckHostName(server) == UriHostNameType.Unknown)
        {
            section.AddProblem("server", "server is not one host", "give a host's name or address, or a Unix socket's folder");
        }

        var host = (section.GetString("host_name") ?? Dns.GetHostName()).ToLowerInvariant();
        if (!PostgresSettings.IsHostName(host))
        {
            section.AddProblem(
                "host_name",
                $"'{Printable.Line(host)}' cannot name this host in the database",
                "set host_name to at most 49 letters, digits and .-_");
        }

        return new PostgresSettings(
            server ?? "",
            section.GetInt("port", min: 1, max: ushort.MaxValue) ?? 5432,
            section.GetString("database") ?? "token-manager",
            section.GetString("user") ?? "token-manager",
            host)
        {
            Password = section.GetSecretFromFile("password_file"),
            CaFile = section.GetPath("ca_file"),
        };
    }
}
