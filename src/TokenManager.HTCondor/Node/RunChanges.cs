namespace TokenManager.HTCondor.Node;

/// <summary>What the hook changes in a strict job's ad. The changes are for one run, and never reach the queue.</summary>
internal static class RunChanges
{
    /// <param name="program">The path of the program that a job brings to a node which has none installed.</param>
    public static ClassAd For(ClassAd ad, string program)
    {
        var installed = ad.Text(OwnAttribute.InstalledProgram) is ['/', ..] path ? path : null;
        var changes = new ClassAd
        {
            ["TransferPlugins"] = Plugins(ad, installed is null ? program : null),
            ["OrigIwd"] = null,
            [OwnAttribute.EarlierTransfers] = $"{ad.Number("NumInputTransferStarts") ?? 0}",
            [OwnAttribute.Command] = null,

            // Submission turns these off or refuses them, but the owner may have edited the ad since.
            ["WantIOProxy"] = "false",
            ["WantRemoteUpdates"] = "false",
        };
        if (ad["TransferInput"]?.Contains(Plugin.CheckUrl) != true)
        {
            changes["TransferInput"] = Joined(ClassAd.Quote(Plugin.CheckUrl), ",", ad["TransferInput"]);
        }

        if (string.Equals(ad.Text("WhenToTransferOutput"), "ON_EXIT_OR_EVICT", StringComparison.OrdinalIgnoreCase))
        {
            changes["WhenToTransferOutput"] = ClassAd.Quote("ON_EXIT");
        }

        if (ad.Flag(OwnAttribute.Checkpoints) != true)
        {
            changes["WantFTOnCheckpoint"] = "false";
            changes["SuccessCheckpointExitCode"] = changes["SuccessCheckpointExitSignal"] = null;
        }

        if (StrictNeeds.Parse(ad.Text(OwnAttribute.Needs) ?? "").Execute.Count > 0)
        {
            PutStartScriptFirst(ad, changes);
        }

        return changes;
    }

    // The shadow sends the plugin from this path, and after version 24.1 the starter runs it by this path too. So the path is an
    // expression with a different value for each of them: only the starter's ad has OrigIwd, and there Iwd is the sandbox.
    private static string? Plugins(ClassAd ad, string? brought)
    {
        var others = (ad.Text(OwnAttribute.OtherPlugins) ?? ad.Text("TransferPlugins") ?? "")
            .Split(';', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            .Where(plugin => plugin.Split('=')[0].Trim() != Plugin.Method).ToList();
        return brought is null
            ? others is [] ? null : ClassAd.Quote(string.Join(';', others))
            : $"strcat({ClassAd.Quote(string.Join(';', others.Append($"{Plugin.Method}=")))}, "
                + $"OrigIwd is undefined ? {ClassAd.Quote(Path.GetDirectoryName(brought) ?? "")} : Iwd, "
                + $"{ClassAd.Quote($"/{Path.GetFileName(brought)}")})";
    }

    // The job's executable becomes one more input, which the script runs with the same arguments.
    private static void PutStartScriptFirst(ClassAd ad, ClassAd changes)
    {
        var isTransferred = ad.Flag("TransferExecutable") ?? true;
        var command = ad.Text("Cmd") is { Length: > 0 } text && !(isTransferred && text.Contains(','))
            ? text
            : throw new BadInputException(
                "a job with an execute_token needs an executable, whose path has no comma in it", "name one, or rename it");
        changes[OwnAttribute.Command] = ClassAd.Quote(isTransferred ? $"./{Path.GetFileName(command)}" : command);
        changes[OwnAttribute.CommandIsTransferred] = isTransferred ? "true" : "false";
        (changes["Cmd"], changes["TransferExecutable"]) = (ClassAd.Quote(StartScript.RelativePath), "false");
        if (isTransferred)
        {
            changes["TransferInput"] = Joined(changes["TransferInput"] ?? ad["TransferInput"], ",", ClassAd.Quote(command));
        }
    }

    private static bool IsEmpty(string? expression) => expression is null or "undefined" or "\"\"";

    /// <summary>Concatenates two ClassAd expressions. The result is a literal if both are literals.</summary>
    private static string? Joined(string? first, string separator, string? second) =>
        IsEmpty(first) ? second
        : IsEmpty(second) ? first
        : (ClassAd.Literal(first), ClassAd.Literal(second)) is ({ } one, { } other) ? ClassAd.Quote(one + separator + other)
        : $"strcat({first}, {ClassAd.Quote(separator)}, {second})";
}
