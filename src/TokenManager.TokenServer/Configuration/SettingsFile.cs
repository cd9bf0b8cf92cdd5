using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text;

namespace TokenManager.TokenServer.Configuration;

/// <summary>Reads the configuration file, and reports all its mistakes at once.</summary>
internal static class SettingsFile
{
    public const string NameRule = "use up to 64 letters, digits and . _ - @, and start with a letter or a digit";

    // Wrong secrets are not throttled, or anyone could lock a client out. So a secret needs 128 bits, here in base64.
    private const int MinSecretLength = 22;

    public static ServerSettings Load(string path)
    {
        var file = TomlFile.Load(path);
        var root = file.Root;
        root.Require("policy_file", "\"policy.toml\"");
        var defaults = ServerSection.Read(root);
        var profile = ServerSection.ReadProfile(root);
        var settings = defaults with
        {
            RefreshTokenLife = root.GetDuration("refresh_token_life", TimeSpan.FromSeconds(2), TimeSpan.FromDays(400))
                ?? defaults.RefreshTokenLife,
            RotationGrace = root.GetDuration("rotation_grace", max: TimeSpan.FromDays(1)) ?? defaults.RotationGrace,
            PolicyFile = root.GetPath("policy_file"),
            Clients = root.GetNamedSections("clients").Select(table => ReadClient(table, profile)).ToDictionary(c => c.Id),
            Upstream = root.GetSection("upstream") is { } upstream ? ReadUpstream(upstream) : null,
            LocalAccounts = root.GetBool("local_accounts") ?? !root.Has("upstream"),
        };
        if (settings.Clients.Count == 0)
        {
            root.AddProblem("clients", "there are no clients, so nobody could log in", "add a table [clients.ID]");
        }

        file.ThrowIfProblems();
        return settings;
    }

    /// <summary>Users' names are stored in lower case, so the policy may spell them in any case.</summary>
    public static Policy LoadPolicy(string path) => Policy.Load(path, StringComparer.OrdinalIgnoreCase);

    public static bool IsName(string name) =>
        name.Length is > 0 and <= 64
        && char.IsAsciiLetterOrDigit(name[0])
        && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '_' or '-' or '@');

    private static Client ReadClient(TomlSection section, TokenProfile? profile)
    {
        if (!IsName(section.Name))
        {
            section.AddProblem(null, $"[{section.Title}] has a bad name", NameRule);
        }

        var addresses = (section.GetStrings("redirect_uris") ?? []).Select(Secure).ToList();
        if (addresses.Contains(null))
        {
            section.AddProblem("redirect_uris", "each must be an https address, or http on loopback, with no #", "mend the list");
        }

        var secret = section.GetSecretFromFile("secret_file");
        if (secret is { Length: < MinSecretLength })
        {
            section.AddProblem(
                "secret_file",
                $"secret_file holds fewer than {MinSecretLength} characters, which could be guessed",
                "make a new secret with: head -c 32 /dev/urandom | basenc --base16");
        }

        return new(
            section.Name,
            section.GetString("name") ?? section.Name,
            secret is null ? null : SHA256.HashData(Encoding.UTF8.GetBytes(secret)),
            [.. addresses.OfType<Uri>()],
            ServerSection.ReadProfile(section, profile));
    }

    private static Upstream ReadUpstream(TomlSection section)
    {
        section.Require("issuer", "\"https://login.example\"");
        section.Require("client_id", "\"tokenserver\"");
        var issuer = section.Get("issuer", text => Secure(text)
            ?? throw new BadInputException("it is not an https address", "mend it; plain http is for loopback only"));
        var secret = section.GetSecretFromFile("client_secret_file");
        return new(
            section.GetString("name") ?? issuer?.Host ?? "",
            issuer?.OriginalString ?? "",
            section.GetString("client_id") ?? "",
            () => secret,
            section.GetPath("ca_file") is { } path ? section.Get("ca_file", _ => ReadAuthorities(path)) : null,
            section.GetStrings("scopes") ?? [],
            section.GetString("user_claim") ?? "sub",
            section.GetString("user_suffix"),
            section.GetString("groups_claim") ?? "groups",
            section.GetDuration("sign_in_life", TimeSpan.FromSeconds(2), TimeSpan.FromDays(400)) ?? TimeSpan.FromDays(30));
    }

    private static X509Certificate2Collection ReadAuthorities(string path) => CertificateFile.Read(path)
        ?? throw new BadInputException("it holds no certificate that can be read", "give it in PEM form");

    private static Uri? Secure(string text) =>
        Uri.TryCreate(text, UriKind.Absolute, out var address)
        && address is { Fragment: "", UserInfo: "" }
        && ServerSection.IsSecure(address)
            ? address
            : null;
}
