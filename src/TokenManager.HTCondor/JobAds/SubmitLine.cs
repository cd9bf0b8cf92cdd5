namespace TokenManager.HTCondor.JobAds;

/// <summary>Reads the value of a line in a submit file.</summary>
internal static class SubmitLine
{
    /// <summary>
    /// Splits a list of scopes or audiences. The order is kept, because some issuers choose a group by it. Quotes that people
    /// put around the list are dropped, because HTCondor passes them on.
    /// </summary>
    public static IEnumerable<string> Words(string list) =>
        (list.Trim() is ['\'', .. var quoted, '\''] ? quoted : list)
            .Split([',', ' ', '\t', '"'], StringSplitOptions.RemoveEmptyEntries).Distinct();

    /// <summary>To HTCondor, only a whole line is a comment. What follows a value is part of it.</summary>
    public static void RefuseComment(string command, IEnumerable<string> words)
    {
        if (words.Any(word => word.StartsWith('#')))
        {
            throw new BadInputException(
                $"{Printable.Line(command, 100)} has a comment after its value, which HTCondor takes for a part of the value",
                "put the comment on a line of its own");
        }
    }
}
