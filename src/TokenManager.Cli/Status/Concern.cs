namespace TokenManager.Cli.Status;

/// <summary>Something that is wrong, or will be, with what mends it.</summary>
/// <param name="Owner">Empty for the store and for providers.</param>
internal sealed record Concern(bool IsError, string Owner, string Message, string Remedy)
{
    /// <summary>
    /// The worst first: problems of the store, providers and bridges, then holds by size, jobs at risk, logins and warnings.
    /// </summary>
    public static List<Concern> In(StatusReport report)
    {
        var status = report.Status;
        var shared = status.Providers.Select(p => p.Problem).Prepend(status.StoreProblem)
            .Concat(status.Bridges.Select(bridge => bridge.Problem)).OfType<Refusal>().ToList();
        var groups = Groups(status, o => o.Holds, "held").Concat(Groups(status, o => o.AtRisk, "at risk")).ToList();

        // Leave out a login's problem if it is already listed for the login's jobs or its provider.
        var said = groups.Select(g => (g.Owner, g.Group.Cause.Provider, g.Group.Cause.CredentialName, g.Group.Cause.Reason))
            .ToHashSet();
        var logins = report.Credentials.Where(c => c.Problem is { } problem
            && !said.Contains((c.Owner, c.Provider, c.Name, problem.Reason))
            && !shared.Exists(known => known.Message == problem.Message));
        return
        [
            .. shared.Select(problem => new Concern(true, "", problem.Message, problem.Remedy)),
            .. status.Providers.Where(provider => provider.LapsedTogether > 0).Select(FromLapses),
            .. groups.Select(g => new Concern(true, g.Owner, Describe(g.Group, g.State, report.Time), g.Group.Cause.Remedy)),
            .. logins.Select(c => new Concern(true, c.Owner, c.Problem.Message, c.Problem.Remedy)),
            .. status.Bridges.SelectMany(bridge => bridge.Warnings).Select(w => new Concern(false, w.Owner, w.Message, w.Remedy)),
            .. report.Credentials.Where(c => c.Warning != "").Select(c => FromWarning(c.Owner, c.Warning)),
        ];
    }

    private static IEnumerable<(string Owner, JobGroup Group, string State)> Groups(
        GetStatusResponse status, Func<OwnerStatus, IEnumerable<JobGroup>> groups, string state) =>
        status.Owners.SelectMany(owner => groups(owner).Select(group => (owner.Owner, group, state)))
            .OrderByDescending(found => found.group.Jobs);

    private static string Describe(JobGroup group, string state, DateTimeOffset now)
    {
        var since = group.Since is { } time ? $" for {Format.Span(now - time.ToDateTimeOffset())}" : "";
        var ids = string.Join(", ", group.JobIds.Take(2)) + (group.Jobs > 2 ? ", ..." : "");
        return $"{Format.Count(group.Jobs, "job")} {state}{since} ({ids}): {group.Cause.Message}";
    }

    private static Concern FromLapses(ProviderStatus provider) => new(
        true,
        "",
        $"the logins of {provider.LapsedTogether} owners at {provider.Name} lapsed in a row, so its issuer is likely at fault",
        "ask the issuer's operators. The logins are kept and tried again, and come back with their jobs once it accepts them");

    // A command at the end of a warning gets its own line, where it is not wrapped.
    private static Concern FromWarning(string owner, string warning) =>
        warning.IndexOf("run: ", StringComparison.Ordinal) is var start and > 0
            ? new Concern(false, owner, warning[..start].TrimEnd(' ', ';', '.'), warning[start..])
            : new Concern(false, owner, warning, "");
}
