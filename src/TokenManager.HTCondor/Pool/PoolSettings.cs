namespace TokenManager.HTCondor;

/// <summary>HTCondor's configuration on this host, as condor_config_val expands it.</summary>
internal sealed class PoolSettings
{
    public const string IncludeLine = "include : /usr/share/token-manager/htcondor.conf";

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
    /// How often a starter fetches the .use files. Nodes have their own setting, which is taken to be the same.
    /// </summary>
    public TimeSpan StarterPull =>
        TimeSpan.FromSeconds(int.TryParse(this["SEC_CREDENTIAL_REFRESH"], out var seconds) && seconds > 0 ? seconds : 300);

    public int MajorVersion => int.TryParse(this["CONDOR_VERSION"]?.Split('.')[0], out var major) ? major : 0;

    /// <summary>Null if the setting is absent or empty.</summary>
    public string? this[string name] => values.GetValueOrDefault(name);

    /// <param name="containing">Only the settings with this in their name, which is quicker.</param>
    public static async Task<PoolSettings> ReadAsync(string? containing = null, CancellationToken cancellation = default) => new(
        await CondorTool.RunAsync(
            "condor_config_val", containing is null ? ["-expand", "-dump"] : ["-expand", "-dump", containing], cancellation));

    public string[] List(string name) => this[name]?.Split([' ', '\t', ','], StringSplitOptions.RemoveEmptyEntries) ?? [];

    /// <summary>True if a bridge that runs on the other settings need not start again for these.</summary>
    public bool RunsLike(PoolSettings other) =>
        (DaemonSocket, BridgeSocket, Log, EventLog, CredentialDirectory, HoldRunning, StarterPull) == (
            other.DaemonSocket, other.BridgeSocket, other.Log, other.EventLog, other.CredentialDirectory, other.HoldRunning,
            other.StarterPull);

    private string Required(string name) => this[name]
        ?? throw new BadInputException($"HTCondor's configuration does not set {name}", $"end it with the line: {IncludeLine}");
}
