using System.Security.Cryptography;
using System.Text;
using TokenManager.Core;
using TokenManager.Files;
using TokenManager.Issuing;
using TokenManager.OAuth;
using TokenManager.SciTokens;

namespace TokenManager.Daemon;

/// <param name="Issuer">Exactly as the tokens spell it.</param>
/// <param name="OtherKeys">Published beside the key that signs: the next one, and those whose tokens may still be valid.</param>
internal sealed record SelfSigning(
    string Issuer, SigningKey Key, IReadOnlyList<SigningKey> OtherKeys, Policy Policy, TimeSpan TokenLife);

/// <summary>Reads the section of a provider whose tokens the daemon signs itself.</summary>
internal static class SelfSigningSection
{
    public const string Marker = "signing_key_file";

    private const string ClientId = "self-signing";

    public static ProviderConfiguration? Read(TomlSection section, ProviderKeys keys, Name name)
    {
        keys.Required("policy_file", "\"/etc/token-manager/policy.toml\"");
        var issuer = IssuerSection.ReadIssuer(keys);
        var key = ReadKey(keys, Marker);
        string[] others = ["next_key_file", "previous_key_file"];
        var otherKeys = others.Select(other => ReadKey(keys, other)).OfType<SigningKey>().ToList();
        var life = keys.Duration("token_life", TimeSpan.FromSeconds(2), TimeSpan.FromDays(7)) ?? TimeSpan.FromMinutes(20);
        var policy = keys.Path("policy_file") is { } path
            ? keys.Parsed("policy_file", _ => Policy.Load(path, StringComparer.Ordinal))
            : null;
        var usual = new ProviderPolicy { Name = name, Client = new OAuthClient(issuer, ClientId) };
        var probeInterval = keys.Duration("probe_interval", TimeSpan.FromMilliseconds(100)) ?? usual.ProbeInterval;
        if (keys.Failed)
        {
            return null;
        }

        var text = $"{section.EffectiveText()}\n{key!.Id}\n{policy!.Text}";
        return new ProviderConfiguration(
            usual with
            {
                Fingerprint = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text)), 0, 16),
                SignsItself = true,
                Flow = LoginFlow.ClientCredentials,
                NarrowPaths = true,
                BindsNodes = true,
                Rotates = false,
                ProbeInterval = probeInterval,
            },
            new IssuerSettings { Issuer = issuer, ClientId = ClientId },
            Owners: null)
        {
            SelfSigning = new(issuer, key, otherKeys, policy, life),
        };
    }

    private static SigningKey? ReadKey(ProviderKeys keys, string setting)
    {
        try
        {
            return keys.Secret(setting) is { } pem ? SigningKey.FromPem(pem) : null;
        }
        catch (FormatException e)
        {
            const string Remedy = "make one with: openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out FILE";
            keys.Refuse(setting, $"{setting}: {e.Message}", Remedy);
            return null;
        }
    }
}
