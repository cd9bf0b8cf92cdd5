using System.Security.Cryptography.X509Certificates;

namespace TokenManager.Gate.Configuration;

/// <summary>Reads the tables [issuers.NAME].</summary>
internal static class IssuerSections
{
    private static readonly (string Key, Permissions Permissions)[] GroupLists =
        [("read", Permissions.Read), ("create", Permissions.Create), ("modify", Permissions.Create | Permissions.Modify)];

    public static List<TrustedIssuer> Read(TomlSection root, string? cache)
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
                section.AddProblem("issuer", "this issuer is named twice", "keep one of its tables; base_path may be a list");
            }

            issuers.Add(issuer);
        }

        return issuers;
    }

    private static TrustedIssuer? ReadIssuer(TomlSection section, string? cache, bool needsBasePath)
    {
        section.Require("issuer", "\"https://tokens.example\"");

        // base_path has no default here, since / would give a newly added issuer access to every other issuer's data.
        if (needsBasePath)
        {
            section.Require("base_path", "\"/ligo\"");
        }

        var name = section.Get("issuer", IssuerName);
        var (basePaths, restrictedPaths) = (ReadPaths(section, "base_path"), ReadPaths(section, "restricted_path"));
        var groupRules = ReadGroupRules(section);
        var keys = section.GetPath("keys_file") is { } keysFile ? section.Get("keys_file", _ => PinnedKeys(keysFile)) : null;
        var authorities = section.GetPath("ca_file") is { } caFile ? section.Get("ca_file", _ => Authorities(caFile)) : null;
        var allowMissingAudience = section.GetBool("allow_missing_audience") ?? false;
        var refuseUnknownClaims = section.GetBool("refuse_unknown_claims") ?? false;
        return name is null ? null : new(name)
        {
            BasePaths = basePaths,
            RestrictedPaths = restrictedPaths,
            GroupRules = groupRules,
            PinnedKeys = keys,
            Authorities = authorities,
            KeyCacheDirectory = cache,
            AllowMissingAudience = allowMissingAudience,
            RefuseUnknownClaims = refuseUnknownClaims,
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

    private static List<ScopePath> ReadPaths(TomlSection section, string key)
    {
        try
        {
            return section.GetStrings(key) switch
            {
                null => [ScopePath.Root],
                [] => throw new BadInputException("the list is empty", "give a path, such as /ligo"),
                var texts => [.. texts.Select(ParsePath)],
            };
        }
        catch (BadInputException e)
        {
            section.AddProblems(key, e);
            return [ScopePath.Root];
        }
    }

    private static ScopePath ParsePath(string text) =>
        ScopePath.TryParse(text, out var path, out var problem)
            ? path
            : throw new BadInputException(problem, "give a path as URLs spell it, such as /ligo");

    private static List<GroupRule> ReadGroupRules(TomlSection issuer)
    {
        var rules = new Dictionary<ScopePath, GroupRule>();
        foreach (var section in issuer.GetSections("group_rules"))
        {
            var groups = new Dictionary<string, Permissions>();
            foreach (var (key, permissions) in GroupLists)
            {
                foreach (var group in section.GetStrings(key) ?? [])
                {
                    groups[group] = groups.GetValueOrDefault(group) | permissions;
                }
            }

            // Drop a trailing slash, or the directory itself would fall under its parent's rule.
            section.Require("path", "\"/\"");
            if (section.Get("path", text => ParsePath(text.TrimEnd('/') is [_, ..] name ? name : text)) is { } path
                && !rules.TryAdd(path, new(path, groups)))
            {
                section.AddProblem("path", $"there are two group rules for {path}", "put all its groups in one");
            }
        }

        return [.. rules.Values];
    }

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

    private static X509Certificate2Collection Authorities(string path) => CertificateFile.Read(path)
        ?? throw new BadInputException($"{path} has no certificate, or a damaged one", "give the CA's certificate as PEM");
}
