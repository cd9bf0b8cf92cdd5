using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.Switching;

/// <summary>The text of the file that switches a pool over: the fragment, and the settings that it takes over.</summary>
internal static class SwitchSettings
{
    /// <param name="stock">The pool's settings without Token Manager's.</param>
    /// <param name="keepStock">The stock credmon and storer go on serving what is no provider.</param>
    public static string Write(PoolSettings stock, IReadOnlyList<ProviderStatus> providers, bool keepStock, string fragment)
    {
        var names = providers.Select(provider => provider.Name).ToList();
        List<string> lines =
        [
            "# Written by tokenmanager-htcondor switch-over, and removed by switch-back. Put your own settings in a later file.",
            .. keepStock ? Beside(stock, names) : [],
            $"include : {fragment}",
            .. StorerClass(stock, providers, keepStock),
        ];
        var bare = providers.Where(provider => HadBareTokens(stock, provider)).Select(provider => provider.Name).ToList();
        if (bare.Count > 0)
        {
            lines.Add("# The credmon that served these wrote bare tokens, and not JSON.");
            lines.Add(Line("TOKEN_MANAGER_BARE_TOKENS", bare));
        }

        return string.Concat(lines.Select(line => $"{line}\n"));
    }

    /// <summary>Vault's services are those in its list or, with no list, all that no other credmon claims.</summary>
    public static bool IsVaults(PoolSettings stock, string service) => stock.Lists("VAULT_CREDMON_PROVIDER_NAMES", service)
        || ((stock["VAULT_CREDMON_PROVIDER_NAMES"] ?? (stock["SEC_CREDENTIAL_STORER"] is null ? "" : "*")) == "*"
            && stock[$"{service}_CLIENT_ID"] is null && !stock.LocalIssuerNames.Contains(service)
            && !stock.Lists("OAUTH2_CREDMON_PROVIDER_NAMES", service) && !stock.Lists("PELICAN_CREDMON_PROVIDER_NAMES", service));

    private static bool HadBareTokens(PoolSettings stock, ProviderStatus provider) =>
        LocalIssuer.AllIn(stock).FirstOrDefault(issuer => issuer.Name == provider.Name)?.WritesBareTokens
        ?? IsVaults(stock, provider.Name);

    private static IEnumerable<string> Beside(PoolSettings stock, List<string> providers) =>
    [
        "# Every other service stays with the stock credmon.",
        Line("TOKEN_MANAGER_SERVICES", providers),
        $"TOKEN_MANAGER_STOCK_STORER = {stock["SEC_CREDENTIAL_STORER"]}".TrimEnd(),
    ];

    // condor_submit runs the storer only for a service that it takes for Vault's, so each provider is taken out of other classes.
    private static IEnumerable<string> StorerClass(PoolSettings stock, IReadOnlyList<ProviderStatus> providers, bool keepStock)
    {
        var names = providers.Select(provider => provider.Name).ToList();
        foreach (var name in names.Where(name => stock[$"{name}_CLIENT_ID"] is not null))
        {
            yield return Line($"{name.ToUpperInvariant()}_CLIENT_ID", []);
        }

        foreach (var setting in (string[])["OAUTH2_CREDMON_PROVIDER_NAMES", "PELICAN_CREDMON_PROVIDER_NAMES"])
        {
            if (names.Exists(name => stock.Lists(setting, name)))
            {
                yield return Line(setting, Without(stock.List(setting), names));
            }
        }

        // If the bridge alone replaces the local issuer, its service stays listed, so that jobs still get its token unasked.
        var local = stock.LocalIssuerNames;
        var stillLocal = Without(local, providers.Where(one => keepStock || one.SigningKey is null).Select(one => one.Name));
        if (stillLocal.Count < local.Length)
        {
            yield return Line("LOCAL_CREDMON_PROVIDER_NAMES", stillLocal is [] ? [LocalIssuer.Unused] : stillLocal);
            yield return Line("LOCAL_CREDMON_PROVIDER_NAME", []);
        }

        if (stillLocal is [])
        {
            yield return Line("SUBMIT_ADD_LOCAL_CREDMON_PROVIDERS", ["false"]);
        }

        if (stock.List("VAULT_CREDMON_PROVIDER_NAMES") is [_, ..] vault and not ["*"])
        {
            yield return Line("VAULT_CREDMON_PROVIDER_NAMES", Without([.. vault, .. names, StrictNeeds.Service], stillLocal));
        }
    }

    private static List<string> Without(IEnumerable<string> list, IEnumerable<string> some) =>
        [.. list.Except(some, StringComparer.OrdinalIgnoreCase)];

    private static string Line(string setting, IEnumerable<string> words) => $"{setting} = {string.Join(' ', words)}".TrimEnd();
}
