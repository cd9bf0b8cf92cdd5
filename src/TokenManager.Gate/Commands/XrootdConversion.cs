using System.Text;
using System.Text.Json;
using TokenManager.Gate.Nginx;

namespace TokenManager.Gate.Commands;

/// <summary><c>tokengate convert</c>: turns XRootD's scitokens.cfg into our audiences and issuers.</summary>
internal sealed class XrootdConversion
{
    private readonly string path;
    private readonly List<string> audiences = [];
    private readonly HashSet<string> issuers = [];
    private readonly HashSet<string> names = [];
    private readonly StringBuilder tables = new();
    private readonly List<Problem> warnings = [];

    private XrootdConversion(string path) => this.path = path;

    /// <summary>Prints the configuration, and a warning for each setting that is not carried over.</summary>
    /// <exception cref="BadInputException">The file cannot be read, or gives no issuer.</exception>
    public static void Run(string path, TextWriter output, TextWriter errors)
    {
        var conversion = new XrootdConversion(path);
        foreach (var (section, values) in IniFile.Load(path))
        {
            conversion.Add(section, values);
        }

        if (conversion.audiences is [])
        {
            conversion.Warn("Global", "it names no audience, so only tokens for every server will do", "add this server's name");
            conversion.audiences.Add(WildcardAudience.SciTokens);
        }

        conversion.warnings.ForEach(warning => warning.WriteTo(errors, "warning"));
        output.Write(conversion.issuers.Count > 0
            ? $"audiences = {TomlText.Of(conversion.audiences.Distinct())}\n{conversion.tables}"
            : throw new BadInputException($"{path} has no issuer to convert", "name the file with the [Issuer NAME] sections"));
    }

    private static string? Take(Dictionary<string, string> values, string key) =>
        values.Remove(key, out var value) && value != "" ? value : null;

    private static string[] Words(string? text) => text?.Split([',', ' '], StringSplitOptions.RemoveEmptyEntries) ?? [];

    private static string AdviceOn(string key) => key switch
    {
        "map_subject" or "default_user" or "username_claim" or "name_mapfile" =>
            "every file belongs to NGINX's account, so scopes or group_rules must keep users apart",
        "groups_claim" => "group_rules read only wlcg.groups",
        "onmissing" => "a request that its token does not allow is always refused; to admit groups, write group_rules",
        _ => "if it keeps anyone out of XRootD, they will not be kept out here",
    };

    private void Add(string section, Dictionary<string, string> values)
    {
        if (section.StartsWith("global", StringComparison.OrdinalIgnoreCase))
        {
            audiences.AddRange([.. Words(Take(values, "audience")), .. JsonAudiences(Take(values, "audience_json") ?? "[]")]);
        }
        else if (!section.StartsWith("issuer ", StringComparison.OrdinalIgnoreCase))
        {
            Warn(section, "it is left out, as XRootD ignores it", "an issuer's section is named [Issuer NAME]");
            return;
        }
        else if (!TryAddIssuer(section, values))
        {
            return;
        }

        foreach (var (key, value) in values)
        {
            if ((key, value.ToLowerInvariant()) is not ((_, "") or ("onmissing", "deny") or ("map_subject", "false")))
            {
                Warn(section, $"{key} is not carried over", AdviceOn(key));
            }
        }
    }

    private string[] JsonAudiences(string json)
    {
        try
        {
            return [.. JsonElement.Parse(json).EnumerateArray().Select(item => item.GetString() ?? throw new JsonException())];
        }
        catch (Exception e) when (e is JsonException or InvalidOperationException)
        {
            throw new BadInputException($"{path}: audience_json is not a JSON list of strings", "write it like [\"a\", \"b\"]");
        }
    }

    private bool TryAddIssuer(string section, Dictionary<string, string> values)
    {
        var (issuer, bases) = (Take(values, "issuer"), Paths(section, Take(values, "base_path")));
        var limits = Take(values, "restricted_path") is { } text ? Paths(section, text) : null;
        var strategies = Words(Take(values, "authorization_strategy") ?? "capability");
        var (cause, remedy) =
            issuer is null || bases is [] ? ("it lacks issuer or base_path", "XRootD gives its tokens nothing either")
            : limits is [] ? ("its restricted_path has no usable path", "mend it, and convert again")
            : !strategies.Contains("capability", StringComparer.OrdinalIgnoreCase)
                ? ("its authorization_strategy ignores scopes, and tokengate cannot", "add it by hand if scopes may count")
            : !issuers.Add(issuer) ? ("its issuer has another section, and XRootD uses only that", "base_path may be a list")
            : (null, "");
        if (cause is not null)
        {
            Warn(section, $"it is left out, because {cause}", remedy);
            return false;
        }

        // Our tables' names must differ in more than case or punctuation.
        var name = section["issuer ".Length..].Trim();
        while (name == "" || !names.Add(Spelling.Fold(name)))
        {
            name += issuers.Count;
        }

        tables.Append($"\n[issuers.{TomlText.Of(name)}]\nissuer = {TomlText.Of(issuer!)}\nbase_path = {TomlText.Of(bases)}\n")
            .Append(limits is null ? "" : $"restricted_path = {TomlText.Of(limits)}\n");
        return true;
    }

    // XRootD's paths are plain file names, and ours are percent-encoded.
    private List<string> Paths(string section, string? text)
    {
        var paths = new List<string>();
        foreach (var word in Words(text))
        {
            if (ScopePath.TryParse(ServedPath.Escape(FileAt.BytesOf(word)), out var parsed, out var problem))
            {
                paths.Add($"/{parsed.ToString().Trim('/')}");
            }
            else
            {
                Warn(section, $"{word} is left out, because {problem}", "mend it, and convert again");
            }
        }

        return paths;
    }

    private void Warn(string section, string message, string remedy) =>
        warnings.Add(new($"{path}, [{section}]: {message}", remedy));
}
