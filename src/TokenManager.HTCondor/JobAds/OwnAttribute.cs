namespace TokenManager.HTCondor.JobAds;

/// <summary>The job attributes that are Token Manager's own.</summary>
internal static class OwnAttribute
{
    /// <summary>Set at submission, and then immutable. A job that has it is strict.</summary>
    public const string Needs = "TokenManagerNeeds";

    /// <summary>What a strict job demands of a node for our sake. The bridge keeps it equal to the pool's setting.</summary>
    public const string Nodes = "TokenManagerNodes";

    /// <summary>Set at submission, and then immutable: true if the job takes checkpoints, and the site allows that.</summary>
    public const string Checkpoints = "TokenManagerCheckpoints";

    /// <summary>The job's own transfer_plugins, to which the job transform adds ours.</summary>
    public const string OtherPlugins = "TokenManagerOtherPlugins";

    /// <summary>The schedd's copy of TokenManagerProgram, by which the matched node says where it has this program.</summary>
    public const string InstalledProgram = "MachineAttrTokenManagerProgram0";

    // The hook sets the rest for one run. They reach the node, and never the queue.
    public const string Ticket = "TokenManagerTicket";
    public const string Patience = "TokenManagerPatience";
    public const string HoldGrace = "TokenManagerHoldGrace";
    public const string EarlierTransfers = "TokenManagerEarlierTransfers";
    public const string Command = "TokenManagerCommand";
    public const string CommandIsTransferred = "TokenManagerCommandIsTransferred";
}
