using System.Security.Cryptography;
using System.Text;
using Google.Protobuf;
using TokenManager.Issuing.Policies;
using TokenManager.OAuth.Settings;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Configuration.Providers;

/// <param name="Issuer">Exactly as the tokens spell it.</param>
/// <param name="OtherKeys">Published beside the key that signs: the next one, and those whose tokens may still be valid.</param>
internal sealed record SelfSigningSettings(
    string Issuer, SigningKey Key, IReadOnlyList<SigningKey> OtherKeys, Policy Policy, TimeSpan TokenLife)
{
    /// <summary>What lets a scheduler tell whether this is the key with which it has been signing tokens itself.</summary>
    public V1.SigningKeyStatus KeyStatus { get; } =
        new() { Id = Key.Id, PublicKeyDigest = ByteString.CopyFrom(SHA256.HashData(Key.ExportPublicKey())) };
}

/// <summary>Reads the section of a provider whose tokens the daemon signs itself.</summary>
internal static class SelfSigningSection
{
    public const string Marker = "signing_key_file";

    private const string ClientId = "self-signing";

    public static ProviderConfiguration? Read(TomlSection section, ProviderKeys keys, Name name)
    {
        keys.Required("policy_file", "\"/etc/token-manager/policy.toml\"");
        var issuer = IssuerSection.ReadIssuer(keys);
        var key = ReadKey(keys, Marker, "signing_key_id");
        SigningKey?[] others =
            [ReadKey(keys, "next_key_file", "next_key_id"), ReadKey(keys, "previous_key_file", "previous_key_id")];
        var otherKeys = others.OfType<SigningKey>().ToList();
        RefuseSharedIds(keys, others.Append(key).OfType<SigningKey>());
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

        var text = $"{section.EffectiveText("roles", "description")}\n{key!.Id}\n{policy!.Text}";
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

    // A data server looks a key up by its id, and would check tokens against the wrong one.
    private static void RefuseSharedIds(ProviderKeys keys, IEnumerable<SigningKey> all)
    {
        var keysWithId = all.DistinctBy(key => SigningKey.PublicKeySet(key)).CountBy(key => key.Id);
        foreach (var (id, _) in keysWithId.Where(count => count.Value > 1))
        {
            keys.Refuse(null, $"two different keys have the id {id}", "give each key an id of its own");
        }
    }

    private static SigningKey? ReadKey(ProviderKeys keys, string setting, string idSetting)
    {
        var id = keys.Text(idSetting);
        if (id is not null && !keys.Has(setting))
        {
            keys.Refuse(idSetting, $"{idSetting} is set, but {setting} is not", $"remove {idSetting}, or name its key");
        }
        else if (id is not null && (id.Length is 0 or > 256 || Printable.Line(id) != id))
        {
            keys.Refuse(idSetting, $"{idSetting} must have 1 to 256 printable characters", $"write: {idSetting} = \"local\"");
            return null;
        }

        try
        {
            return keys.Secret(setting) is { } pem ? SigningKey.FromPem(pem, id) : null;
        }
        catch (FormatException e)
        {
            const string Remedy = "make one with: openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out FILE";
            keys.Refuse(setting, $"{setting}: {e.Message}", Remedy);
            return null;
        }
    }
}
