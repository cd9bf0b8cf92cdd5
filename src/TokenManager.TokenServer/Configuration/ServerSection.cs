using System.Net;
using System.Net.Security;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace TokenManager.TokenServer.Configuration;

/// <summary>The settings that a configuration and a workflow's file of grants have in common.</summary>
internal static class ServerSection
{
    public static ServerSettings Read(TomlSection root)
    {
        root.Require("listen", "\"127.0.0.1:8470\"");
        root.Require("state_dir", "\"/var/lib/tokenserver\"");
        root.Require("master_key_file", "\"/etc/tokenserver/master.key\"");
        var listen = root.Get("listen", ParseListen);
        if (listen is not null && !IPAddress.IsLoopback(listen.Address))
        {
            root.Require("issuer", "\"https://tokens.example\"");
            if (!root.Has("certificate_file"))
            {
                root.AddProblem("listen", "plain http is for loopback only", "set certificate_file and key_file");
            }
        }

        var (stateDir, masterKeyFile) = (root.GetPath("state_dir"), root.GetPath("master_key_file"));
        if (stateDir is not null && masterKeyFile?.StartsWith(stateDir.TrimEnd('/') + "/", StringComparison.Ordinal) == true)
        {
            root.AddProblem("master_key_file", "the master key is inside state_dir, whose keys it protects", "move it elsewhere");
        }

        return new()
        {
            Listen = listen!,
            Issuer = root.Get("issuer", ParseIssuer),
            Certificate = ReadCertificate(root),
            Proxies = ReadProxies(root),
            StateDir = stateDir!,
            MasterKeyFile = masterKeyFile!,
            Keys = ReadKeySchedule(root),
            AccessTokenLife = root.GetDuration("access_token_life", TimeSpan.FromSeconds(2), TimeSpan.FromDays(7))
                ?? TimeSpan.FromMinutes(20),
        };
    }

    public static bool IsSecure(Uri address) => address is { Scheme: "https" } or { Scheme: "http", IsLoopback: true };

    /// <param name="inherited">For a table that does not set it.</param>
    public static TokenProfile? ReadProfile(TomlSection section, TokenProfile? inherited = null) =>
        section.GetOneOf("token_profile", "auto", "scitokens", "wlcg") switch
        {
            "scitokens" => TokenProfile.SciTokens2,
            "wlcg" => TokenProfile.Wlcg,
            "auto" => null,
            _ => inherited,
        };

    private static KeySchedule ReadKeySchedule(TomlSection root)
    {
        var schedule = new KeySchedule(
            root.GetOneOf("signing_algorithm", SigningKey.ES256, SigningKey.RS256) ?? SigningKey.ES256,
            root.GetDuration("signing_key_life", TimeSpan.FromSeconds(2)) ?? TimeSpan.FromDays(90),
            root.GetDuration("signing_key_overlap", max: TimeSpan.FromDays(30)) ?? TimeSpan.FromDays(1));
        if (schedule.Overlap >= schedule.Life)
        {
            root.AddProblem("signing_key_life", "signing_key_life must be longer than signing_key_overlap", "change one of them");
        }

        return schedule;
    }

    private static List<IPAddress> ReadProxies(TomlSection root)
    {
        var proxies = (root.GetStrings("proxies") ?? [])
            .Select(text => NodeAddress.TryParse(text, out var address) ? address : null).ToList();
        if (proxies.Contains(null))
        {
            root.AddProblem("proxies", "proxies must be IP addresses", "write: proxies = [\"127.0.0.1\"]");
        }

        return [.. proxies.OfType<IPAddress>()];
    }

    private static IPEndPoint ParseListen(string text) =>
        IPEndPoint.TryParse(text.Replace("localhost:", "127.0.0.1:", StringComparison.OrdinalIgnoreCase), out var endpoint)
        && text.EndsWith($":{endpoint.Port}", StringComparison.Ordinal)
            ? endpoint
            : throw new BadInputException("it is not an IP address and a port", "write \"127.0.0.1:8470\"; port 0 picks one");

    private static Uri ParseIssuer(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var issuer)
        && issuer is { PathAndQuery: "/", Fragment: "", UserInfo: "" }
        && IsSecure(issuer)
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
}
