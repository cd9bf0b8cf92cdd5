namespace TokenManager.HTCondor;

/// <summary>The job attributes that are Token Manager's own.</summary>
internal static class OwnAttribute
{
    /// <summary>Set at submission, and then immutable. A job that has it is strict.</summary>
    public const string Needs = "TokenManagerNeeds";

    // The hook sets the rest for one run. They reach the node, and never the queue.
    public const string Ticket = "TokenManagerTicket";
    public const string Patience = "TokenManagerPatience";
    public const string Command = "TokenManagerCommand";
    public const string CommandIsTransferred = "TokenManagerCommandIsTransferred";
}
