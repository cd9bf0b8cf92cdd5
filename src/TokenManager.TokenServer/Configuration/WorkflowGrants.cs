using System.Security.Cryptography;
using System.Text;

namespace TokenManager.TokenServer.Configuration;

/// <summary>A grant in a workflow's file. Its refresh token cannot rotate, because the file would not follow.</summary>
internal sealed record WorkflowGrant(string Name, string Hash, string User, Access Access, DateTimeOffset Expires);

/// <summary>A workflow's file: grants by the hashes of their refresh tokens, and any settings that the service needs.</summary>
internal sealed class WorkflowGrants
{
    public const string ClientId = "workflow";
    public const string TimeFormat = "yyyy-MM-ddTHH:mm:ssZ";
    public const int MaxBytes = 16 * 1024 * 1024;

    private static readonly TomlSection Defaults = TomlFile.Parse("listen = '127.0.0.1:8470'", "the defaults").Root;

    private readonly Dictionary<string, WorkflowGrant> byHash = [];

    private WorkflowGrants(TomlFile file)
    {
        var path = Path.GetFullPath(file.Name);
        file.Root.Fallback = TomlFile.Parse(
            $"state_dir = {TomlText.Of($"{path}.state")}\nmaster_key_file = {TomlText.Of($"{path}.key")}", "the defaults").Root;
        file.Root.Fallback.Fallback = Defaults;
        var client = new Client(ClientId, ClientId, null, [], ServerSection.ReadProfile(file.Root));
        Settings = ServerSection.Read(file.Root) with
        {
            GrantsFile = path,
            Clients = new Dictionary<string, Client> { [ClientId] = client },
        };
        foreach (var section in file.Root.GetNamedSections("grants"))
        {
            if (Read(section) is { } grant && !byHash.TryAdd(grant.Hash, grant))
            {
                section.AddProblem("sha256", $"[{section.Title}] has the hash of another grant", "remove one of them");
            }
        }

        file.ThrowIfProblems();
    }

    public ServerSettings Settings { get; }

    public IReadOnlyCollection<WorkflowGrant> All => byHash.Values;

    public static WorkflowGrants Load(string path) => new(TomlFile.Load(path, MaxBytes));

    public static WorkflowGrants Parse(string text, string path) => new(TomlFile.Parse(text, path));

    /// <summary>A plain hash is enough for 256 random bits.</summary>
    public static string Hash(string refreshToken) =>
        Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(refreshToken)));

    public WorkflowGrant? Find(string hash) => byHash.GetValueOrDefault(hash);

    private static WorkflowGrant? Read(TomlSection section)
    {
        section.Require("user", "\"alice\"");
        section.Require("scopes", "[\"storage.read:/data\"]");
        section.Require("expires", "\"2030-01-31T00:00:00Z\"");
        section.Require("sha256", "\"the 64 digits of the refresh token's hash\"");
        var user = section.Get("user", text => Subject.IsUserName(text)
            ? text
            : throw new BadInputException("it is not a user's name", "use up to 255 ASCII characters, with no spaces"));
        var hash = section.Get("sha256", text => text.Length == 64 && text.All(char.IsAsciiHexDigit)
            ? text.ToLowerInvariant()
            : throw new BadInputException("it is not 64 hexadecimal digits", "give the token's hash, never the token"));
        if (!ScopeSet.TryParse(string.Join(' ', section.GetStrings("scopes") ?? []), out var scopes, out var problem))
        {
            section.AddProblem("scopes", problem, "write each scope like \"storage.read:/data\"");
        }

        var expires = DateTimeOffset.MinValue;
        if (section.GetString("expires") is { } time
            && !DateTimeOffset.TryParseExact(
                time, TimeFormat, null, System.Globalization.DateTimeStyles.AssumeUniversal, out expires))
        {
            section.AddProblem("expires", "expires is not a time in UTC", "write it like \"2030-01-31T00:00:00Z\"");
        }

        var audiences = Policy.ReadAudiences(section);
        return user is null || hash is null || scopes is null
            ? null
            : new(section.Name, hash, user, new(scopes, audiences), expires);
    }
}
