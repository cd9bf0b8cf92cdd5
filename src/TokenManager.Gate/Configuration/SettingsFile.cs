using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace TokenManager.Gate;

/// <summary>Reads the configuration, and reports all its mistakes at once.</summary>
internal static class SettingsFile
{
    public const string DefaultPath = "/etc/tokengate/config.toml";

    private const string DefaultSocket = "/run/tokengate/gate.sock";
    private const int MaxSocketBytes = 107;

    /// <param name="useKeyCache">False leaves the cache alone, for a process that is not its owner.</param>
    /// <exception cref="BadInputException">The file cannot be read, or has mistakes.</exception>
    public static Settings Load(string path, bool useKeyCache = true)
    {
        var file = TomlFile.Load(path);
        var root = file.Root;

        // systemd makes the folder for the service. Nobody makes it for the CVMFS helper.
        var mustExist = useKeyCache || !root.Has("nginx");
        var cache = root.Get("key_cache_dir", text => KeyCacheAt(ConfiguredPath.Resolve(text, path), mustExist));
        var settings = new Settings(
            ReadIssuers(root, useKeyCache ? cache : null),
            ReadAudiences(root),
            root.GetSection("nginx") is { } nginx ? ReadNginx(nginx) : null,
            root.GetSection("cvmfs") is { } cvmfs ? ReadNodeAddresses(cvmfs) : []);
        file.ThrowIfProblems();
        return settings;
    }

    private static string KeyCacheAt(string folder, bool mustExist) =>
        !Directory.Exists(folder)
            ? mustExist ? throw new BadInputException($"{folder} is not a directory", "create it, or remove the line") : folder
        : (File.GetUnixFileMode(folder) & (UnixFileMode.GroupWrite | UnixFileMode.OtherWrite)) != 0
            ? throw new BadInputException(
                $"other accounts can write to {folder}, and so could put their own keys there",
                $"run: chmod go-w {Printable.ShellWord(folder)}")
        : folder;

    private static IReadOnlyList<string> ReadAudiences(TomlSection root)
    {
        var audiences = root.Require("audiences", """["https://data.example"]""") ? root.GetStrings("audiences") : null;
        if (audiences is not null && (audiences is [] || audiences.Contains("")))
        {
            root.AddProblem("audiences", "audiences is empty, or has an empty name", "give the names of the data server");
        }

        return audiences ?? [];
    }

    private static List<TrustedIssuer> ReadIssuers(TomlSection root, string? cache)
    {
        var sections = root.GetNamedSections("issuers");
        if (sections is [])
        {
            root.AddProblem(null, "no issuer is trusted", "add a table [issuers.NAME], with issuer and base_path");
        }

        var issuers = new List<TrustedIssuer>();
        foreach (var section in sections)
        {
            if (ReadIssuer(section, cache, needsBasePath: root.Has("nginx")) is not { } issuer)
            {
                continue;
            }

            if (issuers.Any(other => other.Issuer == issuer.Issuer))
            {
                section.AddProblem("issuer", "this issuer is named twice", "keep one of its tables");
            }

            issuers.Add(issuer);
        }

        return issuers;
    }

    private static TrustedIssuer? ReadIssuer(TomlSection section, string? cache, bool needsBasePath)
    {
        section.Require("issuer", "\"https://tokens.example\"");

        // With a default of /, a second issuer added in haste would have the first one's data.
        if (needsBasePath)
        {
            section.Require("base_path", "\"/ligo\"");
        }

        var name = section.Get("issuer", IssuerName);
        var basePath = section.Get("base_path", BasePath);
        var keys = section.GetPath("keys_file") is { } keysFile ? section.Get("keys_file", _ => PinnedKeys(keysFile)) : null;
        var authorities = section.GetPath("ca_file") is { } caFile ? section.Get("ca_file", _ => Authorities(caFile)) : null;
        var allowMissingAudience = section.GetBool("allow_missing_audience") ?? false;
        return name is null ? null : new(name)
        {
            BasePath = basePath ?? ScopePath.Root,
            PinnedKeys = keys,
            Authorities = authorities,
            KeyCacheDirectory = cache,
            AllowMissingAudience = allowMissingAudience,
        };
    }

    private static string IssuerName(string text)
    {
        try
        {
            return new TrustedIssuer(text).Issuer;
        }
        catch (ArgumentException)
        {
            throw new BadInputException(
                "it must be an https address with no query; plain http is for loopback only", "copy the iss of its tokens");
        }
    }

    private static ScopePath BasePath(string text) =>
        ScopePath.TryParse(text, out var path, out var problem)
            ? path
            : throw new BadInputException(problem, "give a path as URLs spell it, such as /ligo");

    private static string PinnedKeys(string path)
    {
        var keys = TextFile.Read(path);
        try
        {
            _ = new TokenValidator([new("https://issuer.invalid") { PinnedKeys = keys }], []);
            return keys;
        }
        catch (ArgumentException)
        {
            throw new BadInputException(
                $"{path} is not a JSON Web Key Set with a P-256 key, or an RSA key of 2048 bits or more",
                "save what the issuer's jwks_uri gives");
        }
    }

    private static X509Certificate2Collection Authorities(string path)
    {
        var found = new X509Certificate2Collection();
        try
        {
            found.ImportFromPem(TextFile.Read(path));
        }
        catch (CryptographicException)
        {
            found.Clear();
        }

        return found.Count > 0
            ? found
            : throw new BadInputException($"{path} has no certificate, or a damaged one", "give the CA's certificate as PEM");
    }

    private static NginxSettings ReadNginx(TomlSection section)
    {
        section.Require("root", "\"/srv/data\"");
        var (socket, root) = (section.GetPath("socket") ?? DefaultSocket, section.GetPath("root")?.TrimEnd('/'));
        if (Encoding.UTF8.GetByteCount(socket) > MaxSocketBytes)
        {
            section.AddProblem("socket", $"a socket's path has at most {MaxSocketBytes} bytes", "choose a shorter one");
        }

        if (root == "")
        {
            section.AddProblem("root", "root is the whole file system", "give the directory of the data");
        }

        return new(socket, root ?? "");
    }

    private static List<IPAddress> ReadNodeAddresses(TomlSection section)
    {
        var addresses = new List<IPAddress>();
        foreach (var text in section.GetStrings("node_addresses") ?? [])
        {
            if (NodeAddress.TryParse(text, out var address))
            {
                addresses.Add(address);
            }
            else
            {
                section.AddProblem("node_addresses", "node_addresses must be IP addresses", "give each with no port or prefix");
            }
        }

        return addresses;
    }
}
