namespace TokenManager.HTCondor.JobAds;

/// <summary>
/// Reads the text that the submit template makes of a strict job's lines: STAGE-IN | EXECUTE | STAGE-OUT | ISOLATION.
/// </summary>
internal static class StrictNeeds
{
    /// <summary>The OAuth service under whose name the template shows the needs to the storer.</summary>
    public const string Service = "tokenmanager";

    private const int MaxLength = 64 * 1024;

    public static Declaration Parse(string text)
    {
        if (text.Length > MaxLength || text.Contains('"')
            || text.Split('|') is not [var stageIn, var execute, var stageOut, var how])
        {
            throw new BadInputException(
                "the job's needs hold a quote or a |, are longer than 64 KiB, or were not written by the template",
                $"write them with no quotes, as in: stage_in_token = {NeedParser.Example}");
        }

        SubmitLine.RefuseComment("token_isolation", SubmitLine.Words(how));
        var declaration = new Declaration
        {
            StageIn = { Needs("stage_in_token", stageIn) },
            Execute = { Needs("execute_token", execute) },
            StageOut = { Needs("stage_out_token", stageOut) },
            Isolation = NeedParser.ParseIsolation("token_isolation", how),
        };
        return declaration.AllNeeds().Any() ? declaration : throw new BadInputException(
            "the job asks for strict mode, but has no stage_in_token, execute_token or stage_out_token",
            $"add a line such as: stage_in_token = {NeedParser.Example}");
    }

    private static IEnumerable<Need> Needs(string command, string text)
    {
        SubmitLine.RefuseComment(command, SubmitLine.Words(text.Replace(';', ' ')));
        return NeedParser.ParseLine(command, text);
    }
}
