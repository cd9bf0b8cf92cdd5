namespace TokenManager.HTCondor.Pool;

/// <summary>Whether the daemon can take the credmon's place in this pool. With an error, the bridge does not start.</summary>
internal sealed class PoolCheck
{
    public const string LeaveIt = "leave it to the stock credmon, by switch-over --keep-stock-credmon";

    private const string ClientId = "_CLIENT_ID";

    private readonly PoolSettings pool;
    private readonly List<ProviderStatus> providers;
    private readonly bool keepsStock;

    /// <param name="willKeepStock">Before the switch: services that are no providers will stay with the stock credmon.</param>
    public PoolCheck(PoolSettings pool, GetStatusResponse daemon, bool willKeepStock = false)
    {
        (this.pool, providers, keepsStock) = (pool, pool.Served(daemon.Providers), willKeepStock || pool.KeepsStockCredmon);
        if (!daemon.IsScheduler)
        {
            Errors.Add(new(
                $"the daemon does not take {daemon.Caller} for a scheduler",
                "the bridge runs as root: list root under schedulers in the daemon's configuration"));
        }

        CheckOAuthServices();
        CheckOtherCredmons();
        if (pool.IsSwitchedOver)
        {
            CheckFragment();
        }

        if (daemon.TicketAddress == "")
        {
            Warnings.Add(NoListener.ToProblem());
        }

        if (pool.MajorVersion == 23 && pool["SEC_CREDENTIAL_PRODUCER"] is not null)
        {
            Errors.Add(new(
                "HTCondor 23 does not run SEC_CREDENTIAL_PRODUCER once a storer is set, so jobs would lose Kerberos",
                "upgrade HTCondor, or keep this host on the stock credmon"));
        }
    }

    public static Refusal NoListener => new()
    {
        Reason = Reason.BadInput,
        Message = "strict mode is off, because the daemon does not listen for tickets",
        Remedy = "the operator turns it on with [tickets] in the daemon's configuration",
    };

    public List<Problem> Errors { get; } = [];

    public List<Problem> Warnings { get; } = [];

    /// <summary>The warnings that last as long as the settings do, and that tokenctl status shows.</summary>
    public List<Problem> Advice => Warnings.FindAll(warning => warning.Message != NoListener.Message);

    private void CheckOAuthServices()
    {
        // Other parts of HTCondor have client ids too, but only an OAuth service also has a token address.
        var services = pool.Names
            .Where(name => name.EndsWith(ClientId, StringComparison.OrdinalIgnoreCase))
            .Select(name => name[..^ClientId.Length].ToLowerInvariant())
            .Where(service => pool[$"{service}_TOKEN_URL"] is not null)
            .Concat(Named("OAUTH2_CREDMON_PROVIDER_NAMES"))
            .Concat(Named("VAULT_CREDMON_PROVIDER_NAMES"))
            .Concat(Named("PELICAN_CREDMON_PROVIDER_NAMES"))
            .Concat(providers.Select(provider => provider.Name).Intersect(pool.LocalIssuerNames.Append("scitokens")))
            .Except([StrictNeeds.Service], StringComparer.OrdinalIgnoreCase);
        CheckStorerRuns(StrictNeeds.Service);
        foreach (var service in services)
        {
            var (provider, client) = (providers.Serving(service), pool[service + ClientId]);
            if (provider is null)
            {
                Errors.AddRange(keepsStock ? [] : [new Problem(
                    $"the pool has the OAuth service {service}, but the daemon has no provider of that name",
                    $"add [providers.{service}] to the daemon's configuration, take the service out of HTCondor's, "
                        + $"or {LeaveIt}")]);
            }
            else if (client is not null && client != provider.ClientId)
            {
                Errors.Add(new(
                    $"the service {service} has the OAuth client {client}, but the daemon's is {provider.ClientId}, "
                        + "so no login could be imported",
                    $"give [providers.{provider.Name}] the same client, or remove {service.ToUpperInvariant()}{ClientId} "
                        + "and let users log in again"));
            }
            else if (provider.SigningKey is null || !pool.LocalIssuerNames.Contains(service))
            {
                CheckStorerRuns(service);
            }
        }
    }

    // After version 23, condor_submit runs the storer only for what it takes for a Vault or a Pelican service.
    private void CheckStorerRuns(string service)
    {
        var vault = Named("VAULT_CREDMON_PROVIDER_NAMES").ToList();
        var cause = service switch
        {
            // The stock credmon needs these settings until the switch, which takes them over.
            _ when pool.MajorVersion <= 23 || !pool.IsSwitchedOver => null,
            _ when pool.LocalIssuerNames.Contains(service) => "it takes the name for the local issuer's",
            _ when Named("OAUTH2_CREDMON_PROVIDER_NAMES").Contains(service) => "OAUTH2_CREDMON_PROVIDER_NAMES lists it",
            _ when vault.Concat(Named("PELICAN_CREDMON_PROVIDER_NAMES")).Contains(service) => null,
            _ when pool[service + ClientId] is not null => $"{service.ToUpperInvariant()}{ClientId} is set",
            _ => vault is [] ? null : "VAULT_CREDMON_PROVIDER_NAMES does not list it",
        };
        if (cause is not null)
        {
            (pool.MajorVersion >= 25 ? Errors : Warnings).Add(new(
                $"this version of HTCondor does not run the storer for the service {service}, because {cause}",
                "run: tokenmanager-htcondor switch-over"));
        }
    }

    private void CheckOtherCredmons()
    {
        foreach (var issuer in LocalIssuer.AllIn(pool).Where(issuer => issuer.IsLive))
        {
            var provider = providers.Serving(issuer.Name);
            if (provider is null ? !keepsStock : provider.SigningKey is null)
            {
                // A bridge that has been running beside an unnamed local issuer is not kept from starting.
                (issuer.IsNamed || !pool.IsSwitchedOver ? Errors : Warnings).Add(new(
                    $"the service {issuer.Name} gets its tokens from HTCondor's local issuer, and the daemon does not sign them",
                    $"give the daemon {issuer.ProviderSection}; or {LeaveIt}"));
            }
        }

        Errors.AddRange(Named("CLIENT_CREDMON_PROVIDER_NAMES")
            .Where(service => !keepsStock || providers.Serving(service) is not null)
            .Select(service => new Problem(
                $"the service {service} gives tokens with no login (CLIENT_CREDMON_PROVIDER_NAMES), "
                    + "as only the stock credmon does",
                $"take it out of that setting and make it a provider, or have no such provider and {LeaveIt}")));
    }

    // Checks the settings of htcondor.conf that a later line of the site's configuration may have overridden.
    private void CheckFragment()
    {
        (string Setting, string[] Words)[] lists =
        [
            ("EVENT_LOG_FORMAT_OPTIONS", ["JSON", "UTC"]),
            ("IMMUTABLE_JOB_ATTRS", [OwnAttribute.Needs]),
            ("PROTECTED_JOB_ATTRS", ["JobCurrentStartDate", "NumShadowStarts", "ShadowBday"]),
            ("JOB_TRANSFORM_NAMES", ["TokenManager"]),
            ("SUBMIT_REQUIREMENT_NAMES", ["TokenManager"]),
            ("SUBMIT_TEMPLATE_NAMES", ["TokenManager"]),
            ("SYSTEM_PERIODIC_RELEASE_NAMES", ["TokenManager"]),
            ("EVENT_LOG_USE_XML", ["false"]),
        ];
        foreach (var (setting, words) in lists)
        {
            if (words.Except(pool.List(setting), StringComparer.OrdinalIgnoreCase).ToList() is [_, ..] missing)
            {
                Errors.Add(new(
                    $"{setting} lacks {string.Join(' ', missing)}",
                    $"find the line that replaces it with: condor_config_val -verbose {setting}"));
            }
        }

        if (!pool.Lists("JOB_TRANSFORM_NAMES", "TokenManagerLines") || !pool.Lists("JOB_TRANSFORM_NAMES", "TokenManagerHolds"))
        {
            Warnings.Add(new(
                "JOB_TRANSFORM_NAMES lacks TokenManagerLines or TokenManagerHolds, so a job's token lines may be ignored",
                "find the line that replaces it with: condor_config_val -verbose JOB_TRANSFORM_NAMES"));
        }

        if (pool["SHADOW_JOB_HOOK_KEYWORD"] is { } keyword and not "TOKEN_MANAGER")
        {
            Warnings.Add(new(
                $"SHADOW_JOB_HOOK_KEYWORD gives every job the hook {keyword}, so no strict job gets a ticket",
                "use SHADOW_DEFAULT_JOB_HOOK_KEYWORD for that hook"));
        }
    }

    private IEnumerable<string> Named(string setting) => pool.List(setting).Where(name => name != "*");
}
