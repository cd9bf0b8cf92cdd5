using System.Net;
using System.Text;

namespace TokenManager.Gate.Configuration;

/// <summary>Reads the configuration, and reports all its mistakes at once.</summary>
internal static class GateSettingsFile
{
    public const string DefaultPath = "/etc/tokengate/config.toml";

    private const string DefaultSocket = "/run/tokengate/gate.sock";
    private const int MaxSocketBytes = 107;

    /// <param name="useKeyCache">False leaves the cache alone, for a process that is not its owner.</param>
    /// <exception cref="BadInputException">The file cannot be read, or has mistakes.</exception>
    public static GateSettings Load(string path, bool useKeyCache = true)
    {
        var file = TomlFile.Load(path);
        var root = file.Root;

        // systemd makes the folder for the service. Nobody makes it for the CVMFS helper.
        var mustExist = useKeyCache || !root.Has("nginx");
        var cache = root.Get("key_cache_dir", text => KeyCacheAt(ConfiguredPath.Resolve(text, path), mustExist));
        var settings = new GateSettings(
            IssuerSections.Read(root, useKeyCache ? cache : null),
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
