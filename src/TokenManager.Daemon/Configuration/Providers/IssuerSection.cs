using TokenManager.OAuth.Http;
using TokenManager.OAuth.Settings;

namespace TokenManager.Daemon.Configuration.Providers;

/// <summary>Reads the settings of a provider that say how to talk to its issuer.</summary>
internal static class IssuerSection
{
    private static readonly string[] OwnParameters =
    [
        "client_id", "client_secret", "response_type", "redirect_uri", "scope", "state", "code_challenge",
        "code_challenge_method", "client_assertion", "client_assertion_type",
    ];

    private static readonly EnvironmentProxy EnvironmentProxy = new(Environment.GetEnvironmentVariable);

    /// <summary>The result is of use only if no key has failed.</summary>
    public static IssuerSettings Read(ProviderKeys keys)
    {
        var usual = new IssuerSettings { Issuer = ReadIssuer(keys), ClientId = keys.Required("client_id", "\"token-manager\"") };
        var settings = usual with
        {
            Endpoints = new Endpoints
            {
                Token = ReadEndpoint(keys, "token_endpoint", usual.Issuer),
                Authorization = ReadEndpoint(keys, "authorization_endpoint", usual.Issuer),
                DeviceAuthorization = ReadEndpoint(keys, "device_authorization_endpoint", usual.Issuer),
                Revocation = ReadEndpoint(keys, "revocation_endpoint", usual.Issuer),
                Introspection = ReadEndpoint(keys, "introspection_endpoint", usual.Issuer),
            },
            AudienceParameter = keys.Enum<AudienceParameter>("audience_parameter") ?? usual.AudienceParameter,
            JoinAudiences = keys.OneOf("audience_list", ["repeated", "spaces"]) == "spaces",
            AuthorizationParameters = ReadParameters(keys) ?? usual.AuthorizationParameters,
            LabelParameter = keys.Parsed("label_parameter", ParseLabelParameter) is { Length: > 0 } label ? label : null,
            RedirectUri = keys.Parsed("redirect_uri", ParseRedirect) is { Length: > 0 } redirect ? redirect : null,
            DevicePkce = keys.Flag("device_pkce") ?? usual.DevicePkce,
            FixedScopes = keys.Scopes("fixed_scopes") is { Count: > 0 } scopes ? scopes : null,
            DeadTokenErrors = keys.Texts("dead_token_errors") ?? usual.DeadTokenErrors,
            ClientErrors = keys.Texts("client_errors") ?? usual.ClientErrors,
            RevokeWithAccessToken = keys.OneOf("revoke_with", ["refresh_token", "access_token"]) == "access_token",
            Timeout = keys.Duration("timeout", TimeSpan.FromMilliseconds(100), TimeSpan.FromMinutes(10)) ?? usual.Timeout,
            FallbackTokenLife =
                keys.Duration("fallback_token_life", TimeSpan.FromSeconds(1), TimeSpan.FromDays(1)) ?? usual.FallbackTokenLife,
        };
        return ReadNetwork(keys, ClientSection.Read(keys, settings));
    }

    public static string ReadIssuer(ProviderKeys keys)
    {
        const string Remedy = "give the issuer's name as its tokens have it, such as https://issuer.example";
        var issuer = keys.Required("issuer", "\"https://issuer.example\"");
        var problem = issuer is "" ? null
            : Addresses.Problem(issuer, issuer)
            ?? (issuer.AsSpan().ContainsAny("?# ") || issuer.Contains("/.well-known/", StringComparison.Ordinal)
                ? "it must have no space, query, fragment or /.well-known/ part"
                : null);
        if (problem is not null)
        {
            keys.Refuse("issuer", $"issuer: {problem}", Remedy);
        }

        return issuer;
    }

    // An empty value overrides the preset's.
    private static Uri? ReadEndpoint(ProviderKeys keys, string key, string issuer) =>
        keys.Text(key) is { Length: > 0 }
            ? keys.Parsed(key, text => Addresses.Problem(text, issuer) is { } problem
                ? throw new BadInputException(problem, "give the endpoint's whole address, or leave it to discovery")
                : new Uri(text))
            : null;

    private static IReadOnlyDictionary<string, string>? ReadParameters(ProviderKeys keys)
    {
        const string Key = "authorization_parameters";
        var parameters = keys.Table(Key);
        var refused = parameters?.Keys.Where(name => string.IsNullOrWhiteSpace(name) || OwnParameters.Contains(name));
        foreach (var name in refused ?? [])
        {
            keys.Refuse(
                Key, $"{Key} cannot set '{name}'", "remove it; scopes go into login_scopes, and the address into redirect_uri");
        }

        return parameters;
    }

    private static IssuerSettings ReadNetwork(ProviderKeys keys, IssuerSettings settings)
    {
        settings = settings with
        {
            CaFile = keys.Path("ca_file"),
            CaDirectory = keys.Path("ca_dir"),
            Proxy = keys.Parsed("proxy", ParseProxy),
            EnvironmentProxy = EnvironmentProxy,
            ProxyCredentials = keys.Secret("proxy_credentials_file") is { } text ? new Password(text) : null,
        };
        if (settings.CaFile is { } file && Authorities.InFile(file).Count == 0)
        {
            keys.Refuse(
                "ca_file", $"ca_file: no certificate can be read from {file}", "name a PEM file that the daemon may read");
        }

        if (settings.CaDirectory is { } directory && Authorities.InDirectory(directory).Count == 0)
        {
            var message = $"ca_dir: no certificate with a name like 1a2b3c4d.0 can be read in {directory}";
            keys.Refuse("ca_dir", message, $"check the path, or run: openssl rehash {Printable.ShellWord(directory)}");
        }

        if (settings.Proxy is { IsLoopback: false } && settings.Issuer.StartsWith("http:", StringComparison.OrdinalIgnoreCase))
        {
            keys.Refuse("proxy", "with an issuer on plain http, tokens would reach the proxy in clear", "remove proxy");
        }

        if (settings.ProxyCredentials is { } credentials && (!keys.Has("proxy") || !credentials.Reveal().Contains(':')))
        {
            var message = "proxy_credentials_file needs a proxy, and must hold user:password";
            keys.Refuse("proxy_credentials_file", message, "set both, or neither");
        }

        return settings;
    }

    private static string ParseLabelParameter(string text) =>
        text.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-' or '.')
        && !OwnParameters.Contains(text) && text is not ("resource" or "audience" or "aud" or "prompt")
            ? text
            : throw new BadInputException("it is no name for a parameter of its own", "write: label_parameter = \"login_label\"");

    private static string ParseRedirect(string text) =>
        text is "" || text.Contains(':')
            ? text
            : throw new BadInputException("it is not an address", "give the redirect address that the client is registered with");

    private static Uri ParseProxy(string text) =>
        Uri.TryCreate(text.Contains("://", StringComparison.Ordinal) ? text : $"http://{text}", UriKind.Absolute, out var proxy)
        && proxy is { Scheme: "http" or "https" or "socks5", Host.Length: > 0, PathAndQuery: "/" }
            ? proxy.UserInfo is ""
                ? proxy
                : throw new BadInputException("it must hold no password", "put user:password into a proxy_credentials_file")
            : throw new BadInputException("it is not a proxy's address", "write: proxy = \"http://proxy.example:3128\"");
}
