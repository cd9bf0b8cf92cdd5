using TokenManager.Daemon.Configuration.Providers;
using TokenManager.OAuth.Http;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Configuration;

/// <summary>A <c>[storage.NAME]</c> section: which provider guards which URLs.</summary>
/// <param name="Urls">Each is where the issuer's paths begin. For a federation, its root in each of its schemes.</param>
/// <param name="Provider">Null where a federation's director chooses it.</param>
internal sealed record StorageSettings(Name Name, IReadOnlyList<DataUrl> Urls, Name? Provider)
{
    private const string OsdfHost = "osg-htc.org";
    private const string UrlsExample = "[\"https://data.example/ligo\"]";

    public Audience? Audience { get; private init; }

    public IReadOnlyList<string> WriteScopes { get; private init; } = ["storage.create"];

    /// <summary>The most components that a scope keeps.</summary>
    public int? Depth { get; private init; }

    /// <summary>Where the federation's discovery document is; null for plain storage.</summary>
    public Uri? Federation { get; private init; }

    /// <summary>The authorities of the federation's own servers, if they are not the system's.</summary>
    public string? CaFile { get; private init; }

    public static List<StorageSettings> ReadAll(TomlSection root, IReadOnlyList<string> providers)
    {
        var all = new List<StorageSettings>();
        foreach (var section in root.GetNamedSections("storage"))
        {
            var storage = Read(section, providers);
            foreach (var other in all.Where(other => other.Urls.Intersect(storage.Urls).Any()))
            {
                var url = other.Urls.Intersect(storage.Urls).First();
                section.AddProblem(null, $"[storage.{other.Name}] has {url} too", "keep each URL in one section");
            }

            all.Add(storage);
        }

        return all;
    }

    private static StorageSettings Read(TomlSection section, IReadOnlyList<string> providers)
    {
        var keys = new ProviderKeys(section);
        if (!Name.Parse(section.Name, "storage name").Ok(out var name, out var refusal))
        {
            keys.Refuse(null, refusal.Message, refusal.Remedy);
        }

        var federation = keys.Parsed("federation", ParseFederation);
        if (keys.Has("federation") && keys.Has("urls"))
        {
            keys.Refuse(
                "urls", "a federation's director knows its URLs", "keep federation or urls, and move the other to a section");
        }
        else if (!keys.Has("federation"))
        {
            section.Require("urls", UrlsExample);
            section.Require("provider", $"\"{(providers.Count > 0 ? providers[0] : "ligo")}\"");
        }

        var provider = keys.Parsed("provider", text => ConfigurationFile.ProviderNamed(text, providers));
        var usual = new StorageSettings(name ?? Name.Default, [], provider);
        return usual with
        {
            Urls = federation is null ? ReadUrls(keys) : RootsOf(federation, isOsdf: $"{name}" == "osdf"),
            Audience = keys.Parsed("audience", text => OrBadInput(Audience.Parse(text))),
            WriteScopes = ReadWriteScopes(keys) ?? usual.WriteScopes,
            Depth = keys.Number("depth", 0, 64),
            Federation = federation,
            CaFile = keys.Has("federation") ? ReadCaFile(keys) : null,
        };
    }

    private static T OrBadInput<T>(Result<T> result)
        where T : notnull =>
            result.Ok(out var value, out var refusal) ? value : throw new BadInputException(refusal.Message, refusal.Remedy);

    private static Uri ParseFederation(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var address) && address is { PathAndQuery: "/", UserInfo: "" }
        && (address.Scheme == "https" || address is { Scheme: "http", IsLoopback: true })
            ? address
            : throw new BadInputException(
                "it must be an https address with no path", $"write: federation = \"https://{OsdfHost}\"");

    private static List<DataUrl> RootsOf(Uri federation, bool isOsdf) =>
    [
        DataUrl.Parse($"pelican://{federation.Authority}"),
        .. isOsdf || federation.Host == OsdfHost ? [DataUrl.Parse("osdf:///")] : Array.Empty<DataUrl>(),
    ];

    private static List<DataUrl> ReadUrls(ProviderKeys keys)
    {
        var (texts, urls) = (keys.Texts("urls"), new List<DataUrl>());
        if (texts is [])
        {
            keys.Refuse("urls", "urls is empty", $"write: urls = {UrlsExample}");
        }

        foreach (var text in texts ?? [])
        {
            try
            {
                urls.Add(ParseUrl(text));
            }
            catch (BadInputException e)
            {
                keys.Refuse("urls", $"urls: {e.Problems[0].Message}", e.Problems[0].Remedy);
            }
        }

        return urls;
    }

    private static DataUrl ParseUrl(string text) => DataUrl.Parse(text) switch
    {
        { IsInFederation: true } url =>
            throw new BadInputException($"{url} is in a federation", $"write instead: federation = \"https://{OsdfHost}\""),
        { Scheme: "http" } url when !new Uri($"{url}").IsLoopback =>
            throw new BadInputException($"tokens would go to {url} in clear", "use https; plain http is for loopback only"),
        var url => url with { Path = url.Path.CutTo(url.Path.Depth) },
    };

    private static IReadOnlyList<string>? ReadWriteScopes(ProviderKeys keys)
    {
        var names = keys.Texts("write_scopes");
        var permissions = names?.Select(name => Scope.TryParse($"{name}:/", out var scope, out _) && scope.Path == ScopePath.Root
            && scope.Name == name ? scope.Permissions : Permissions.None).ToList();
        if (permissions is not null
            && (permissions.Contains(Permissions.None) || !permissions.Exists(allows => allows.HasFlag(Permissions.Create))))
        {
            const string Remedy = "write: write_scopes = [\"storage.create\", \"storage.read\"]";
            keys.Refuse("write_scopes", "write_scopes must name storage scopes with no path, and one that can create", Remedy);
        }

        return names;
    }

    private static string? ReadCaFile(ProviderKeys keys)
    {
        var file = keys.Path("ca_file");
        if (file is not null && Authorities.InFile(file).Count == 0)
        {
            keys.Refuse(
                "ca_file", $"ca_file: no certificate can be read from {file}", "name a PEM file that the daemon may read");
        }

        return file;
    }
}
