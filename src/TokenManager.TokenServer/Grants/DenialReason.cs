namespace TokenManager.TokenServer.Grants;

/// <summary>What a client is told of a login that was not allowed.</summary>
internal static class DenialReason
{
    // It has to fit in a redirect's address.
    private const int MaxLength = 1900;

    /// <param name="objections">The policy's, or null if the user denied it.</param>
    public static string Describe(IReadOnlyList<string>? objections)
    {
        if (objections is null)
        {
            return "The user denied the login.";
        }

        var text = "The policy refuses this login.";
        foreach (var (index, objection) in objections.Index())
        {
            if (text.Length + objection.Length >= MaxLength)
            {
                return $"{text} There are {objections.Count - index} more reasons. Ask for fewer scopes to see them.";
            }

            text += $" {Printable.Quotable(objection)}";
        }

        return text;
    }
}
