namespace TokenManager.Files.Problems;

/// <summary>Input that a person must mend. Programs print its problems, never its stack trace.</summary>
public sealed class BadInputException(IReadOnlyList<Problem> problems) : Exception(string.Join('\n', problems))
{
    public BadInputException(string message, string remedy)
        : this([new Problem(message, remedy)])
    {
    }

    public IReadOnlyList<Problem> Problems { get; } = problems;

    public void WriteTo(TextWriter writer)
    {
        foreach (var problem in Problems)
        {
            problem.WriteTo(writer);
        }
    }
}
