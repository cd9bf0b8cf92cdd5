namespace TokenManager.HTCondor;

/// <summary>Mistakes that any line of a submit file can have.</summary>
internal static class SubmitLine
{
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
