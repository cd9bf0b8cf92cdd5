namespace TokenManager.HTCondor;

/// <summary>Whether the daemon can take the credmon's place in this pool. With an error, the bridge does not start.</summary>
internal sealed class PoolCheck
{
    private const string ClientId = "_CLIENT_ID";

    private readonly PoolSettings pool;
    private readonly GetStatusResponse daemon;

    public PoolCheck(PoolSettings pool, GetStatusResponse daemon)
    {
        (this.pool, this.daemon) = (pool, daemon);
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
            Warnings.Add(new(Desk.NoListener.Message, Desk.NoListener.Remedy));
        }

        if (pool.MajorVersion == 23 && pool["SEC_CREDENTIAL_PRODUCER"] is not null)
        {
            Errors.Add(new(
                "HTCondor 23 does not run SEC_CREDENTIAL_PRODUCER once a storer is set, so jobs would lose Kerberos",
                "upgrade HTCondor, or keep this host on the stock credmon"));
        }
    }

    public List<Problem> Errors { get; } = [];

    public List<Problem> Warnings { get; } = [];

    public static async Task<int> RunAsync(TimeProvider time)
    {
        var pool = await PoolSettings.ReadAsync();
        using var client = new TokenManagerClient(pool.DaemonSocket, time);
        var daemon = await client.Status.GetStatusAsync(new(), deadline: time.Deadline());
        var check = new PoolCheck(pool, daemon);
        check.Warnings.ForEach(warning => warning.WriteTo(Console.Error, "warning"));
        if (check.Errors.Count > 0)
        {
            throw new BadInputException(check.Errors);
        }

        var services = string.Join(' ', daemon.Providers.Select(provider => provider.Name));
        Console.WriteLine($"The daemon can serve this pool, with the services: {services}");
        if (!pool.IsSwitchedOver)
        {
            Console.WriteLine($"To switch over, end HTCondor's configuration with this line:\n  {PoolSettings.IncludeLine}");
        }

        return ExitCode.Done;
    }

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
            .Concat(daemon.Providers.Select(provider => provider.Name).Where(name => name == "scitokens"))
            .Except([StrictNeeds.Service], StringComparer.OrdinalIgnoreCase);
        CheckStorerRuns(StrictNeeds.Service);
        foreach (var service in services)
        {
            var (provider, client) = (daemon.Providers.Serving(service), pool[service + ClientId]);
            if (provider is null)
            {
                Errors.Add(new(
                    $"the pool has the OAuth service {service}, but the daemon has no provider of that name",
                    $"add [providers.{service}] to the daemon's configuration, or take the service out of HTCondor's"));
            }
            else if (client is not null && client != provider.ClientId)
            {
                Errors.Add(new(
                    $"the service {service} has the OAuth client {client}, but the daemon's is {provider.ClientId}, "
                        + "so no login could be imported",
                    $"give [providers.{provider.Name}] the same client, or remove {service.ToUpperInvariant()}{ClientId} "
                        + "and let users log in again"));
            }
            else
            {
                CheckStorerRuns(service);
            }
        }
    }

    // After version 23, condor_submit runs the storer only for what it takes for a Vault or a Pelican service.
    private void CheckStorerRuns(string service)
    {
        var vault = Named("VAULT_CREDMON_PROVIDER_NAMES").ToList();
        var remedy = service switch
        {
            _ when pool.MajorVersion <= 23 => null,
            "scitokens" => "that is the local issuer's name there: give the provider another",
            _ when Named("OAUTH2_CREDMON_PROVIDER_NAMES").Contains(service) => "remove it from OAUTH2_CREDMON_PROVIDER_NAMES",
            _ when vault.Concat(Named("PELICAN_CREDMON_PROVIDER_NAMES")).Contains(service) => null,
            _ when pool[service + ClientId] is not null => $"remove {service.ToUpperInvariant()}{ClientId} as you switch over",
            _ => vault is [] ? null : "add it to VAULT_CREDMON_PROVIDER_NAMES, or remove that setting",
        };
        if (remedy is not null)
        {
            // The stock credmon needs these settings until the switch.
            (pool is { MajorVersion: >= 25, IsSwitchedOver: true } ? Errors : Warnings)
                .Add(new($"this version of HTCondor does not run the storer for the service {service}", remedy));
        }
    }

    private void CheckOtherCredmons()
    {
        foreach (var setting in (string[])
            ["LOCAL_CREDMON_PROVIDER_NAME", "LOCAL_CREDMON_PROVIDER_NAMES", "CLIENT_CREDMON_PROVIDER_NAMES"])
        {
            Errors.AddRange(Named(setting).Select(service => new Problem(
                $"the service {service} gives tokens with no login ({setting}), which only the stock credmon does",
                $"remove {setting} and make {service} a provider, or keep this host on the stock credmon")));
        }

        if (pool["SEC_CREDENTIAL_GETTOKEN_OPTS"] is not null)
        {
            Errors.Add(new(
                "the pool's services keep their logins in Vault (SEC_CREDENTIAL_GETTOKEN_OPTS), from where none can be imported",
                "make each service a provider, remove that setting, and let users log in again"));
        }
    }

    // What a later line of the site's configuration may have undone.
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

        if (pool["SHADOW_JOB_HOOK_KEYWORD"] is { } keyword and not "TOKEN_MANAGER")
        {
            Warnings.Add(new(
                $"SHADOW_JOB_HOOK_KEYWORD gives every job the hook {keyword}, so no strict job gets a ticket",
                "use SHADOW_DEFAULT_JOB_HOOK_KEYWORD for that hook"));
        }
    }

    private IEnumerable<string> Named(string setting) => pool.List(setting).Where(name => name != "*");
}
