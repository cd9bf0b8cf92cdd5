using System.Net;
using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using TokenManager.Files;
using TokenManager.SciTokens;

namespace TokenManager.TokenServer;

/// <summary>Reads the configuration file, and reports all its mistakes at once.</summary>
internal static class SettingsFile
{
    public static Settings Load(string path)
    {
        var file = TomlFile.Load(path);
        var root = file.Root;
        root.Require("listen", "\"127.0.0.1:8470\"");
        root.Require("state_dir", "\"/var/lib/tokenserver\"");
        var listen = root.Get("listen", ParseListen);
        var issuer = root.Get("issuer", ParseIssuer);
        if (listen is not null && !IPAddress.IsLoopback(listen.Address))
        {
            root.Require("issuer", "\"https://tokens.example\"");
            if (!root.Has("certificate_file"))
            {
                root.AddProblem("listen", "plain http is for loopback only", "set certificate_file and key_file");
            }
        }

        var settings = new Settings
        {
            Listen = listen!,
            Issuer = issuer,
            Certificate = ReadCertificate(root),
            StateDir = root.GetPath("state_dir")!,
            SigningAlgorithm = root.GetOneOf("signing_algorithm", "ES256", "RS256") ?? "ES256",
            AccessTokenLife = root.GetDuration("access_token_life", TimeSpan.FromSeconds(2), TimeSpan.FromDays(7))
                ?? TimeSpan.FromMinutes(20),
            RefreshTokenLife = root.GetDuration("refresh_token_life", TimeSpan.FromSeconds(2), TimeSpan.FromDays(400))
                ?? TimeSpan.FromDays(30),
            RotationGrace = root.GetDuration("rotation_grace", max: TimeSpan.FromDays(1)) ?? TimeSpan.FromSeconds(60),
            Clients = Named(root, "clients").ToDictionary(c => c.Name, c => c.GetSecretFromFile("secret_file")),
            Accounts = Named(root, "accounts").Select(ReadAccount).ToDictionary(a => a.Name, StringComparer.OrdinalIgnoreCase),
        };
        file.ThrowIfProblems();
        return settings;
    }

    private static IPEndPoint ParseListen(string text) =>
        IPEndPoint.TryParse(text.Replace("localhost:", "127.0.0.1:", StringComparison.OrdinalIgnoreCase), out var endpoint)
        && text.EndsWith($":{endpoint.Port}", StringComparison.Ordinal)
            ? endpoint
            : throw new BadInputException("it is not an IP address and a port", "write \"127.0.0.1:8470\"; port 0 picks one");

    private static Uri ParseIssuer(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var issuer)
        && issuer is { PathAndQuery: "/", Fragment: "", UserInfo: "" }
        && issuer is { Scheme: "https" } or { Scheme: "http", IsLoopback: true }
            ? issuer
            : throw new BadInputException(
                "it is not an https address without a path", "write \"https://tokens.example\"; plain http is for loopback only");

    private static SslStreamCertificateContext? ReadCertificate(TomlSection root)
    {
        if (!root.Has("certificate_file") && !root.Has("key_file"))
        {
            return null;
        }

        root.Require("certificate_file", "\"/etc/tokenserver/cert.pem\"");
        root.Require("key_file", "\"/etc/tokenserver/key.pem\"");
        var key = root.GetSecretFromFile("key_file");
        if (root.GetPath("certificate_file") is not { } path || key is null)
        {
            return null;
        }

        try
        {
            var (pem, chain) = (TextFile.Read(path), new X509Certificate2Collection());
            chain.ImportFromPem(pem);
            return SslStreamCertificateContext.Create(X509Certificate2.CreateFromPem(pem, key), chain, offline: true);
        }
        catch (BadInputException e)
        {
            root.AddProblems("certificate_file", e);
        }
        catch (Exception e) when (e is CryptographicException or ArgumentException)
        {
            root.AddProblem(
                "certificate_file",
                "certificate_file and key_file are not a certificate and its key",
                "give both as PEM, with the server's certificate first and no passphrase on the key");
        }

        return null;
    }

    private static IReadOnlyList<TomlSection> Named(TomlSection root, string key)
    {
        var sections = root.GetNamedSections(key);
        if (sections.Count == 0)
        {
            root.AddProblem(key, $"there are no {key}, so nobody could log in", $"add a table [{key}.NAME]");
        }

        foreach (var section in sections.Where(s => !IsName(s.Name)))
        {
            section.AddProblem(null, $"[{section.Title}] has a bad name", "use up to 64 letters, digits and . _ - @");
        }

        return sections;
    }

    private static bool IsName(string name) =>
        name.Length is > 0 and <= 64 && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '_' or '-' or '@');

    private static Account ReadAccount(TomlSection section)
    {
        section.Require("scopes", "[\"storage.read:/data\"]");
        if (!ScopeSet.TryParse(string.Join(' ', section.GetStrings("scopes") ?? []), out var scopes, out var problem))
        {
            section.AddProblem("scopes", problem, "write each scope like \"storage.read:/data\"");
        }

        var audiences = section.GetStrings("audiences") ?? [WildcardAudience.SciTokens];
        if (audiences.Count == 0 || !audiences.All(Access.IsAudience))
        {
            section.AddProblem(
                "audiences", "audiences must be names or addresses with no spaces", "mend the list, or remove it to allow any");
        }

        return new(Account.Fold(section.Name), new(scopes ?? ScopeSet.Empty, audiences));
    }
}
