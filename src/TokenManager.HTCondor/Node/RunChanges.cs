namespace TokenManager.HTCondor;

/// <summary>What the hook changes in a strict job's ad. The changes are for one run, and never reach the queue.</summary>
internal static class RunChanges
{
    // The starter replaces this in the job's environment, and then maps the path into any container.
    private const string ScratchMarker = "#CoNdOrScRaTcHdIr#";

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
            AddPreCommand(ad, changes, installed ?? Path.GetFileName(program));
            AddTokenVariable(ad, changes);
        }

        return changes;
    }

    // The shadow sends the plugin from its path, and after version 24.1 the starter also runs it by that path. So each must read
    // another. Only the starter's ad has OrigIwd, and there Iwd is the sandbox.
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

    private static void AddPreCommand(ClassAd ad, ClassAd changes, string program)
    {
        // The starter heeds how a PreCmd ends only if the ad says what success is.
        var isHeeded = !IsEmpty(ad["SuccessPreExitCode"]) || !IsEmpty(ad["SuccessPreExitSignal"]);
        var own = ad.Text("PreCmd") is { Length: > 0 } text ? Path.Combine(".", text) : null;
        var ownArguments = IsEmpty(ad["PreArguments"]) ? ad["PreArgs"] : ad["PreArguments"];
        changes["PreCmd"] = ClassAd.Quote(program);
        if (own is null || !isHeeded)
        {
            (changes["SuccessPreExitCode"], changes["SuccessPreExitBySignal"]) = ("0", "false");
        }

        // The owner's own PreCmd runs after ours. Where its failure did not count, a shell in between keeps it so.
        var first = own is null || isHeeded ? "run" : $"run -c '\"$0\" \"$@\"; exit 0' '{own.Replace("'", "''")}'";
        changes[OwnAttribute.Command] = own is null ? null : ClassAd.Quote(isHeeded ? own : "/bin/sh");
        changes["PreArguments"] = Joined(ClassAd.Quote(first), " ", own is null ? null : ownArguments);
    }

    // Of HTCondor's two syntaxes for an environment, the newer attribute wins. In both, the last value of a name counts.
    private static void AddTokenVariable(ClassAd ad, ClassAd changes)
    {
        var variable = ClassAd.Quote($"BEARER_TOKEN_FILE={ScratchMarker}/{Sandbox.FolderName}/{Sandbox.TokenName}");
        var (name, separator) = ad["Environment"] is null or "undefined" && !IsEmpty(ad["Env"])
            ? ("Env", ad.Text("EnvDelim") ?? ";")
            : ("Environment", " ");
        changes[name] = Joined(ad[name], separator, variable);
    }

    private static bool IsEmpty(string? expression) => expression is null or "undefined" or "\"\"";

    /// <summary>Takes two expressions, and gives a literal where both are literals.</summary>
    private static string? Joined(string? first, string separator, string? second) =>
        IsEmpty(first) ? second
        : IsEmpty(second) ? first
        : (ClassAd.Literal(first), ClassAd.Literal(second)) is ({ } one, { } other) ? ClassAd.Quote(one + separator + other)
        : $"strcat({first}, {ClassAd.Quote(separator)}, {second})";
}
