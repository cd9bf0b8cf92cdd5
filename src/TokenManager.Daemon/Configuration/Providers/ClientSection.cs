using TokenManager.OAuth.Settings;

namespace TokenManager.Daemon.Configuration.Providers;

/// <summary>Reads the settings of a provider that say how our client proves itself.</summary>
internal static class ClientSection
{
    private const string SecretKey = "client_secret_file";
    private const string KeyKey = "client_key_file";

    public static IssuerSettings Read(ProviderKeys keys, IssuerSettings settings)
    {
        if (keys.Has("client_secret"))
        {
            var remedy = $"put it into a file with mode 600, and name that in {SecretKey}";
            keys.Refuse("client_secret", "a secret does not belong in the configuration", remedy);
        }

        var method = keys.Enum<ClientAuthentication>("client_auth") ?? ClientAuthentication.Automatic;
        var (hasSecret, hasKey) = (keys.Has(SecretKey), keys.Has(KeyKey));
        var problem = method switch
        {
            _ when hasSecret && hasKey => $"only one of {SecretKey} and {KeyKey} can be used",
            ClientAuthentication.Basic or ClientAuthentication.Post when !hasSecret => $"this client_auth needs a {SecretKey}",
            ClientAuthentication.PrivateKeyJwt when !hasKey => $"this client_auth needs a {KeyKey}",
            ClientAuthentication.None when hasSecret || hasKey => "this client_auth uses neither a secret nor a key",
            _ => null,
        };
        if (problem is not null)
        {
            keys.Refuse("client_auth", problem, "give what the client is registered with at the issuer, and nothing else");
        }

        return settings with
        {
            ClientAuthentication = method,
            ClientSecret = ReadSecret(keys),
            ClientKey = ReadKey(keys),
            ClientKeyId = keys.Text("client_key_id"),
            AssertionAudience = keys.Enum<AssertionAudience>("client_assertion_audience") ?? settings.AssertionAudience,
        };
    }

    private static Password? ReadSecret(ProviderKeys keys)
    {
        var secret = keys.Secret(SecretKey);
        if (secret?.Any(char.IsControl) == true)
        {
            keys.Refuse(SecretKey, $"{SecretKey}: the file has more than one line", "keep the secret in it, and nothing else");
        }

        return secret is null ? null : new Password(secret);
    }

    private static ClientKey? ReadKey(ProviderKeys keys)
    {
        ClientKey? key = null;
        if (keys.Secret(KeyKey) is { } pem && !ClientKey.TryParse(pem, out key, out var problem))
        {
            keys.Refuse(KeyKey, $"{KeyKey}: {problem}", "convert it with: openssl pkey -in OLD -out NEW");
        }

        return key;
    }
}
