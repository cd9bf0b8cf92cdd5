namespace TokenManager.HTCondor.Pool;

/// <summary>HTCondor's configuration on this host, as condor_config_val expands it.</summary>
internal sealed class PoolSettings
{
    private static readonly string[] BridgeSettings =
    [
        "SOCKET", "SCHEDULER", "BRIDGE_SOCKET", "LOG", "HOLD_RUNNING", "NODE_REQUIREMENTS", "BARE_TOKENS", "SERVICES",
        "STOCK_STORER",
    ];

    private readonly Dictionary<string, string> values = new(StringComparer.OrdinalIgnoreCase);

    /// <param name="dump">The output of condor_config_val -expand -dump.</param>
    public PoolSettings(string dump)
    {
        foreach (var line in dump.Split('\n'))
        {
            // The lines of a value that has several are indented.
            if (line.Split(" = ", 2) is [[not ('#' or ' ' or '\t'), ..] name, var value] && value.Trim() != "")
            {
                values[name] = value.Trim();
            }
        }
    }

    public IEnumerable<string> Names => values.Keys;

    public bool IsSwitchedOver => this["TOKEN_MANAGER_BRIDGE_SOCKET"] is not null;

    public string? DaemonSocket => this["TOKEN_MANAGER_SOCKET"];

    public string BridgeSocket => Required("TOKEN_MANAGER_BRIDGE_SOCKET");

    public string Log => Required("TOKEN_MANAGER_LOG");

    public string EventLog => Required("EVENT_LOG");

    public string CredentialDirectory => Required("SEC_CREDENTIAL_DIRECTORY_OAUTH");

    public string ToolFolder => Required("BIN");

    public bool HoldRunning => this["TOKEN_MANAGER_HOLD_RUNNING"]?.ToLowerInvariant() is "true" or "yes" or "1";

    /// <summary>
    /// How often a starter fetches the .use files. Each node has its own setting, which we assume to equal this host's.
    /// </summary>
    public TimeSpan StarterPull =>
        TimeSpan.FromSeconds(int.TryParse(this["SEC_CREDENTIAL_REFRESH"], out var seconds) && seconds > 0 ? seconds : 300);

    public string NodeRequirements => Required("TOKEN_MANAGER_NODE_REQUIREMENTS");

    /// <summary>The stock credmon runs beside the bridge, for every service that TOKEN_MANAGER_SERVICES does not name.</summary>
    public bool KeepsStockCredmon => this["TOKEN_MANAGER_SERVICES"] is not null;

    /// <summary>The storer that the site had, which is passed the requests for the stock credmon's services.</summary>
    public string? StockStorer => KeepsStockCredmon ? this["TOKEN_MANAGER_STOCK_STORER"] : null;

    /// <summary>The services that the credd takes for the local issuer's. By default that is "scitokens".</summary>
    public string[] LocalIssuerNames =>
        List("LOCAL_CREDMON_PROVIDER_NAMES") is [_, ..] names ? names : [this["LOCAL_CREDMON_PROVIDER_NAME"] ?? "scitokens"];

    public int MajorVersion => int.TryParse(this["CONDOR_VERSION"]?.Split('.')[0], out var major) ? major : 0;

    /// <summary>Null if the setting is absent or empty.</summary>
    public string? this[string name] => values.GetValueOrDefault(name);

    /// <param name="containing">Only the settings with this in their name, which is quicker.</param>
    public static async Task<PoolSettings> ReadAsync(string? containing = null, CancellationToken cancellation = default) => new(
        await CondorTool.RunAsync(
            "condor_config_val", containing is null ? ["-expand", "-dump"] : ["-expand", "-dump", containing], cancellation));

    /// <summary>The settings as they would be if HTCondor's configuration began at this file.</summary>
    public static async Task<PoolSettings> ReadFromAsync(string root) =>
        new(await CondorTool.RunAsync("env", [$"CONDOR_CONFIG={root}", "condor_config_val", "-expand", "-dump"], default));

    /// <summary>Connects as the scheduler that the pool names. A site may list root under several schedulers.</summary>
    public TokenManagerClient ConnectToDaemon(TimeProvider time) =>
        new(DaemonSocket, time) { Scheduler = this["TOKEN_MANAGER_SCHEDULER"] };

    public bool WantsBareTokens(string provider) => Lists("TOKEN_MANAGER_BARE_TOKENS", provider);

    public bool IsLeftToStock(string service) =>
        KeepsStockCredmon && service != StrictNeeds.Service && !Lists("TOKEN_MANAGER_SERVICES", service);

    public List<ProviderStatus> Served(IEnumerable<ProviderStatus> providers) =>
        [.. providers.Where(provider => !IsLeftToStock(provider.Name))];

    public bool Lists(string name, string word) => List(name).Contains(word, StringComparer.OrdinalIgnoreCase);

    public string[] List(string name) => this[name]?.Split([' ', '\t', ','], StringSplitOptions.RemoveEmptyEntries) ?? [];

    /// <summary>True if a bridge that runs on the other settings need not start again for these.</summary>
    public bool RunsLike(PoolSettings other) =>
        (EventLog, CredentialDirectory, StarterPull) == (other.EventLog, other.CredentialDirectory, other.StarterPull)
        && LocalIssuerNames.SequenceEqual(other.LocalIssuerNames)
        && Array.TrueForAll(BridgeSettings, name => this[$"TOKEN_MANAGER_{name}"] == other[$"TOKEN_MANAGER_{name}"]);

    private string Required(string name) => this[name]
        ?? throw new BadInputException($"HTCondor's configuration does not set {name}", "run: tokenmanager-htcondor switch-over");
}
