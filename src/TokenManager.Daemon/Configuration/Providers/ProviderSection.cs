using System.Security.Cryptography;
using System.Text;
using TokenManager.OAuth.Settings;

namespace TokenManager.Daemon.Configuration.Providers;

/// <param name="Owners">The accounts and <c>@group</c>s that may log in; null for everyone.</param>
internal sealed record ProviderConfiguration(ProviderPolicy Policy, IssuerSettings Issuer, IReadOnlyList<string>? Owners)
{
    public string Description { get; init; } = "";

    /// <summary>Set if the daemon signs this provider's tokens, in which case no issuer is called.</summary>
    public SelfSigningSettings? SelfSigning { get; init; }

    /// <summary>The section's own keys and their values as TOML, from which a probe writes the section anew.</summary>
    public IReadOnlyList<(string Key, string Value)> WrittenValues { get; init; } = [];
}

/// <summary>Reads one <c>[providers.NAME]</c> section.</summary>
internal static class ProviderSection
{
    private static readonly TimeSpan Moment = TimeSpan.FromMilliseconds(100);

    /// <returns>
    /// Null if a setting cannot be used. Problems are added to the section's file, so check that file in either case.
    /// </returns>
    public static ProviderConfiguration? Read(TomlSection section)
    {
        var (description, roles) = (section.GetString("description") ?? "", RoleSection.ReadAll(section));
        return ReadIssuer(section) is { } provider
            ? provider with { Description = Printable.Excerpt(description), Policy = provider.Policy with { Roles = roles } }
            : null;
    }

    private static ProviderConfiguration? ReadIssuer(TomlSection section)
    {
        var keys = new ProviderKeys(section);
        if (!Name.Parse(section.Name, "provider name").Ok(out var name, out var refusal))
        {
            keys.Refuse(null, refusal.Message, refusal.Remedy);
        }

        if (keys.Has(SelfSigningSection.Marker))
        {
            return SelfSigningSection.Read(section, keys, name ?? Name.Default);
        }

        if (keys.OneOf("preset", Presets.Names) is { } preset)
        {
            section.Fallback = Presets.Get(preset);
        }

        var flow = keys.Enum<LoginFlow>("flow");
        var issuer = IssuerSection.Read(keys) with { AllowClientCredentials = flow == LoginFlow.ClientCredentials };
        var policy = ReadPolicy(keys, name ?? Name.Default, flow, issuer);
        var owners = ReadOwners(keys, issuer.AllowClientCredentials);
        return keys.Failed
            ? null
            : new ProviderConfiguration(policy with { Fingerprint = Fingerprint(section, issuer) }, issuer, owners)
            {
                WrittenValues = section.WrittenValues(),
            };
    }

    private static ProviderPolicy ReadPolicy(ProviderKeys keys, Name name, LoginFlow? flow, IssuerSettings issuer)
    {
        var usual = new ProviderPolicy { Name = name, Client = new OAuthClient(issuer.Issuer.TrimEnd('/'), issuer.ClientId) };
        return usual with
        {
            Flow = flow ?? usual.Flow,
            LoginScopes = keys.Scopes("login_scopes") ?? usual.LoginScopes,
            RefreshScopes = keys.Scopes("refresh_scopes") ?? usual.RefreshScopes,
            IgnoredScopes = keys.Scopes("ignored_scopes") ?? usual.IgnoredScopes,
            IgnoredAudiences = keys.Audiences("ignored_audiences") ?? usual.IgnoredAudiences,
            TakesAudience = issuer.AudienceParameter != AudienceParameter.None,
            AnyAudience = keys.Flag("any_audience") ?? usual.AnyAudience,
            RefusesEmptyTokens = keys.Flag("refuses_empty_tokens") ?? usual.RefusesEmptyTokens,
            SelectorScopes = keys.Scopes("selector_scopes")?.Select(scope => scope.ToString()).ToList() ?? usual.SelectorScopes,
            RevokeReplaced = keys.Flag("revoke_replaced") ?? usual.RevokeReplaced,
            NarrowPaths = keys.Flag("narrow_paths") ?? usual.NarrowPaths,
            NarrowOnRefresh = keys.Flag("narrow_on_refresh") ?? usual.NarrowOnRefresh,
            TokenExchange = keys.Flag("token_exchange") ?? usual.TokenExchange,
            BindsNodes = keys.Flag("binds_nodes") ?? usual.BindsNodes,
            AllowBroaderTokens = keys.Flag("allow_broader_tokens") ?? usual.AllowBroaderTokens,
            Rotates = keys.Flag("rotates") ?? usual.Rotates,
            MaxConcurrency = keys.Number("max_concurrency", 1, 1024) ?? usual.MaxConcurrency,
            ProbeInterval = keys.Duration("probe_interval", Moment) ?? usual.ProbeInterval,
            KeepAliveInterval = keys.Duration("keep_alive_interval", Moment) ?? usual.KeepAliveInterval,
            RetireAfter = keys.Duration("retire_after", Moment) ?? usual.RetireAfter,
            ExpiryWarning = keys.Duration("expiry_warning", TimeSpan.Zero) ?? usual.ExpiryWarning,
        };
    }

    public static IReadOnlyList<string>? ReadOwners(ProviderKeys keys, bool required)
    {
        const string Example = "write: owners = [\"robot\", \"@production\"]";
        var owners = keys.Texts("owners");
        if (required && !keys.Has("owners"))
        {
            keys.Refuse("flow", "with client_credentials, owners must say who may have the client's own tokens", Example);
        }

        if (owners is [] || owners?.Any(owner => owner is "" or "@" || owner.Any(c => c == ',' || char.IsControl(c))) == true)
        {
            keys.Refuse("owners", "owners must list accounts and @groups, each in quotes of its own", Example);
        }

        return owners;
    }

    // The digest is stored in clear. It is a slow one, so that it is no quick way to test guesses at a weak secret.
    private static string Fingerprint(TomlSection section, IssuerSettings issuer)
    {
        var secrets = Encoding.UTF8.GetBytes($"{issuer.ClientKey?.Fingerprint}\n{issuer.ClientSecret?.Reveal()}");
        var salt = Encoding.UTF8.GetBytes(section.EffectiveText("owners", "roles", "description"));
        return Convert.ToHexStringLower(Rfc2898DeriveBytes.Pbkdf2(secrets, salt, 10_000, HashAlgorithmName.SHA256, 16));
    }
}
