using System.Text.Json.Nodes;

namespace TokenManager.Cli.Jobs;

internal static class JobView
{
    public static Cell State(Job job) =>
        job.Hold is not null ? new("held", Tone.Bad) : new(job.Phase.Word(), job.Problem is null ? Tone.Plain : Tone.Warning);

    public static string[] Headings(bool withOwner) =>
        [.. withOwner ? ["OWNER"] : Array.Empty<string>(), "JOB", "STATE", "SINCE", "TOKEN ENDS", "RENEWAL", "PROBLEM"];

    public static Cell[] Row(Job job, bool withOwner, DateTimeOffset now) =>
    [
        .. withOwner ? [job.Owner] : Array.Empty<Cell>(),
        job.JobId,
        State(job),
        Format.Relative(job.Hold?.Since ?? job.PhaseSince, now),
        Format.Relative(job.TokenExpiresAt, now),
        Format.Planned(job.NextRenewalAt, now),
        (job.Hold?.Cause ?? job.Problem)?.Reason.Word().Replace('-', ' ') ?? "-",
    ];

    public static Page Describe(Job job, Declaration declaration, Screen screen, DateTimeOffset now)
    {
        var page = new Page(screen);
        static Cell Label(string text, Tone tone = Tone.Faint) => new($"  {text,-10} ", tone);
        page.Line(new Cell($"Job {job.JobId} of {job.Owner}: ", Tone.Strong), State(job));
        if (job.Hold is { } hold)
        {
            page.Problem(Label("held", Tone.Bad), $"{Format.Relative(hold.Since, now)}: {hold.Cause.Message}", hold.Cause.Remedy);
        }
        else if (job.Problem is { } problem)
        {
            page.Problem(Label("at risk", Tone.Warning), problem.Message, problem.Remedy);
        }

        if (job.Warning != "")
        {
            page.Paragraph(Label("warning", Tone.Warning), job.Warning);
        }

        var by = !job.AddedByScheduler ? "" : job.Scheduler is "" or "default" ? ", by a scheduler" : $", by {job.Scheduler}";
        page.Paragraph(Label("added"), Format.Relative(job.AddedAt, now) + by);
        var run = job.Run == 0 ? "" : $", run {job.Run}";
        page.Paragraph(Label("phase"), $"{job.Phase.Word()} for {Format.Span(now - job.PhaseSince.ToDateTimeOffset())}{run}");
        if (job.TokenExpiresAt is { } end)
        {
            page.Paragraph(Label("token"), $"ends {Format.Relative(end, now)}, renewal {Format.Planned(job.NextRenewalAt, now)}");
        }

        page.Paragraph(Label("isolation"), IsolationOf(declaration) + (job.NodeAddress == "" ? "" : $", at {job.NodeAddress}"));
        foreach (var phase in Declarations.Phases)
        {
            foreach (var need in declaration.NeedsOf(phase))
            {
                page.Paragraph(Label(phase.Word()), Describe(need));
            }
        }

        return page;
    }

    public static JsonObject ToJson(Job job) => new()
    {
        ["id"] = job.JobId,
        ["owner"] = job.Owner,
        ["phase"] = job.Phase.Word(),
        ["held"] = job.Hold is not null,
        ["hold_reason"] = job.Hold?.Cause.Message,
        ["hold_code"] = Json.Code(job.Hold?.Cause),
        ["hold_remedy"] = job.Hold?.Cause.Remedy,
        ["held_since"] = Format.Time(job.Hold?.Since),
        ["problem"] = Json.Of(job.Problem),
        ["warning"] = Json.OrNull(job.Warning),
        ["run"] = job.Run,
        ["node_address"] = Json.OrNull(job.NodeAddress),
        ["added_by_scheduler"] = job.AddedByScheduler,
        ["scheduler"] = Json.OrNull(job.Scheduler),
        ["added_at"] = Format.Time(job.AddedAt),
        ["phase_since"] = Format.Time(job.PhaseSince),
        ["token_expires_at"] = Format.Time(job.TokenExpiresAt),
        ["next_renewal_at"] = Format.Time(job.NextRenewalAt),
    };

    public static JsonObject ToJson(Job job, Declaration declaration)
    {
        var json = ToJson(job);
        json["isolation"] = IsolationOf(declaration);
        var needs = Declarations.Phases.SelectMany(phase => declaration.NeedsOf(phase).Select(need => ToJson(phase, need)));
        json["needs"] = new JsonArray([.. needs]);
        return json;
    }

    private static JsonObject ToJson(Phase phase, Need need) => new()
    {
        ["phase"] = phase.Word(),
        ["label"] = need.Label,
        ["provider"] = need.Provider,
        ["name"] = need.CredentialName,
        ["scopes"] = Json.Array(need.Scopes),
        ["audience"] = Json.OrNull(need.Audience),
        ["max_life_seconds"] = need.MaxLife?.Seconds,
    };

    private static string IsolationOf(Declaration declaration) =>
        (declaration.Isolation == Isolation.Unspecified ? Isolation.Shared : declaration.Isolation).Word();

    private static string Describe(Need need) =>
        (need.Scopes.Count == 0 ? "the whole grant" : string.Join(' ', need.Scopes))
        + $" at {Format.Login(need.Provider, need.CredentialName)}"
        + (need.Audience == "" ? "" : $" for {need.Audience}")
        + (need.MaxLife is null ? "" : $", lasting at most {Format.Span(need.MaxLife.ToTimeSpan())}")
        + (need.Label == need.Provider ? "" : $", labelled {need.Label}");
}
