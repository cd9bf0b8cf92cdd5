namespace TokenManager.Core.Values;

/// <summary>A scheduler's name for one run of a job, spelled like a job id.</summary>
public sealed record RunName
{
    private readonly string text;

    private RunName(string text) => this.text = text;

    public static Result<RunName> Parse(string text) => JobId.Parse(text).Refusal is { } refusal
        ? refusal with { Message = $"'{Printable.Line(text, 80)}' is not a valid name for a run" }
        : new RunName(text);

    public override string ToString() => text;
}
