using System.Security.Cryptography;

namespace TokenManager.HTCondor.Pool;

/// <summary>One service of HTCondor's local issuer, as the stock credmon reads its settings.</summary>
internal sealed class LocalIssuer(string name, PoolSettings pool)
{
    /// <summary>A name for the local issuer that frees "scitokens", which it has by default.</summary>
    public const string Unused = "unused";

    public string Name => name;

    public bool IsNamed => pool.Lists("LOCAL_CREDMON_PROVIDER_NAMES", name) || pool.Lists("LOCAL_CREDMON_PROVIDER_NAME", name);

    /// <summary>Whether it can issue tokens. It always has a key, but its default profile also needs an audience.</summary>
    public bool IsLive => name != Unused
        && (IsNamed || Setting("TOKEN_AUDIENCE") is not null || Setting("TOKEN_VERSION") is not (null or "scitoken:2.0"));

    /// <summary>The stock credmon treats any value of a service's own TOKEN_USE_JSON as true, even "false".</summary>
    public bool WritesBareTokens => pool[$"LOCAL_CREDMON_{name}_TOKEN_USE_JSON"] is null
        && pool["LOCAL_CREDMON_TOKEN_USE_JSON"]?.ToLowerInvariant() is "false" or "f" or "no" or "0";

    public string ProviderSection =>
        $"[providers.{name}] with issuer = \"{Issuer}\", signing_key_id = \"{KeyId}\", a copy of {KeyFile} as signing_key_file, "
        + "and a policy_file";

    private string KeyFile => Setting("PRIVATE_KEY") ?? "/etc/condor/scitokens-private.pem";

    private string KeyId => Setting("KEY_ID") ?? "local";

    private string Issuer => Setting("ISSUER") ?? $"https://{pool["FULL_HOSTNAME"]}";

    public static IEnumerable<LocalIssuer> AllIn(PoolSettings pool) =>
        pool.LocalIssuerNames.Select(one => new LocalIssuer(one, pool));

    /// <summary>The differences for which a data server that trusts this issuer would refuse the provider's tokens.</summary>
    public IEnumerable<Problem> Differences(ProviderStatus provider)
    {
        (bool Differs, string What, string Setting)[] properties =
        [
            (provider.Issuer != Issuer, "issuer", $"issuer = \"{Issuer}\""),
            (provider.SigningKey.Id != KeyId, "key id", $"signing_key_id = \"{KeyId}\""),
            (KeyDigest()?.AsSpan().SequenceEqual(provider.SigningKey.PublicKeyDigest.Span) == false,
                "key", $"a copy of {KeyFile} as signing_key_file"),
        ];
        return properties.Where(property => property.Differs).Select(property => new Problem(
            $"the provider {provider.Name} has another {property.What} than the local issuer, "
                + "so data servers would refuse its tokens",
            $"give [providers.{provider.Name}] {property.Setting}, and run tokenctl reload"));
    }

    private string? Setting(string key) => pool[$"LOCAL_CREDMON_{name}_{key}"] ?? pool[$"LOCAL_CREDMON_{key}"];

    /// <returns>Null if there is no key with which the local issuer can have signed anything.</returns>
    private byte[]? KeyDigest()
    {
        foreach (var create in File.Exists(KeyFile) ? (Func<AsymmetricAlgorithm>[])[ECDsa.Create, RSA.Create] : [])
        {
            using var key = create();
            try
            {
                key.ImportFromPem(File.ReadAllText(KeyFile));
                return SHA256.HashData(key.ExportSubjectPublicKeyInfo());
            }
            catch (Exception e) when (e is ArgumentException or CryptographicException)
            {
                // The file holds a key for the other algorithm, or no key at all.
            }
        }

        return null;
    }
}
