namespace TokenManager.HTCondor;

/// <summary>
/// Reads what the submit template makes of a strict job's lines: STAGE-IN | EXECUTE | STAGE-OUT | ISOLATION. A phase has any
/// number of needs, separated by semicolons, and each is PROVIDER[/NAME] SCOPE... [for AUDIENCE...].
/// </summary>
internal static class StrictNeeds
{
    /// <summary>The OAuth service under whose name the template shows the needs to the storer.</summary>
    public const string Service = "tokenmanager";

    private const int MaxLength = 64 * 1024;
    private const string Example = "ligo storage.read:/frames for https://storage.example";

    public static Declaration Parse(string text)
    {
        if (text.Length > MaxLength || text.Contains('"')
            || text.Split('|') is not [var stageIn, var execute, var stageOut, var how])
        {
            throw new BadInputException(
                "the job's needs hold a quote or a |, are longer than 64 KiB, or were not written by the template",
                $"write them with no quotes, as in: stage_in_token = {Example}");
        }

        SubmitLine.RefuseComment("token_isolation", CredmonFormats.Words(how));
        var declaration = new Declaration
        {
            StageIn = { Needs("stage_in_token", stageIn) },
            Execute = { Needs("execute_token", execute) },
            StageOut = { Needs("stage_out_token", stageOut) },
            Isolation = how.Trim().ToLowerInvariant() switch
            {
                "" or "shared" => Isolation.Shared,
                "job" => Isolation.Job,
                "node" => Isolation.Node,
                var other => throw new BadInputException(
                    $"token_isolation cannot be {Printable.Line(other, 60)}", "write shared, job or node, or leave the line out"),
            },
        };
        return declaration.AllNeeds().Any() ? declaration : throw new BadInputException(
            "the job asks for strict mode, but has no stage_in_token, execute_token or stage_out_token",
            $"add a line such as: stage_in_token = {Example}");
    }

    public static IEnumerable<Need> AllNeeds(this Declaration declaration) =>
        declaration.StageIn.Concat(declaration.Execute).Concat(declaration.StageOut);

    private static IEnumerable<Need> Needs(string command, string text)
    {
        SubmitLine.RefuseComment(command, CredmonFormats.Words(text.Replace(';', ' ')));
        return text.Split(';', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            .Select(need => Need(command, need));
    }

    private static Need Need(string command, string text)
    {
        var words = text.Split([' ', '\t', ','], StringSplitOptions.RemoveEmptyEntries);
        var head = words.TakeWhile(word => !IsFor(word)).ToArray();
        var audiences = words.Skip(head.Length + 1).ToArray();
        var mistake = head switch
        {
            [] => "names no provider",
            [var first, ..] when first.Contains(':') => "must start with the provider",

            // The whole grant would put the write scopes into every phase.
            [_] => "names no scope",
            _ when head.Length < words.Length && (audiences is [] || Array.Exists(audiences, IsFor)) =>
                "must have 'for' once, with the audiences after it",
            _ => null,
        };
        if (mistake is not null)
        {
            throw new BadInputException(
                $"{command} = {Printable.Line(text, 200)} {mistake}", $"write it as in: {command} = {Example}");
        }

        var login = head[0].Split('/', 2);
        return new Need
        {
            Provider = login[0],
            CredentialName = login.ElementAtOrDefault(1) ?? "",
            Scopes = { head[1..] },
            Audience = string.Join(' ', audiences),
        };
    }

    private static bool IsFor(string word) => word.Equals("for", StringComparison.OrdinalIgnoreCase);
}
