using TokenManager.Cli.Jobs;
using TokenManager.Cli.Logins;

namespace TokenManager.Cli.Status;

/// <summary>A status report for people: what is wrong, then logins, jobs and providers.</summary>
internal sealed class StatusPage(StatusReport report, Screen screen)
{
    private const int MostRows = 20;
    private const string Narrow = "narrow with --owner or --provider, or use --json";

    private readonly Page page = new(screen);

    private DateTimeOffset Now => report.Time;

    public Page Render()
    {
        var status = report.Status;
        var role = status.IsOperator ? " (operator)" : status.IsScheduler ? " (scheduler)" : "";
        var up = Format.Span(Now - status.StartedAt.ToDateTimeOffset());
        page.Line(new Cell($"tokenmanagerd {status.Version}, up {up}. You are {status.Caller}{role}.", Tone.Faint));
        Concerns();
        if (report.ShowsLogins)
        {
            Logins();
            TokenFiles();
        }

        if (report.ShowsJobs)
        {
            Jobs();
        }

        Providers();
        return page;
    }

    private void Concerns()
    {
        var concerns = Concern.In(report);
        if (concerns.Count == 0)
        {
            page.Line(new Cell("Nothing needs attention.", Tone.Good));
            return;
        }

        page.Heading("Needs attention");
        foreach (var concern in concerns.Take(MostRows))
        {
            // The daemon's messages call the owner "you", so name the owner when someone else is reading.
            var whose = concern.Owner == "" || concern.Owner == report.Status.Caller ? "" : $"For {concern.Owner}: ";
            page.Problem(new Cell("  ! ", concern.IsError ? Tone.Bad : Tone.Warning), whose + concern.Message, concern.Remedy);
        }

        More(concerns.Count - MostRows, Narrow);
    }

    private void Logins()
    {
        page.Heading("Logins");
        foreach (var pending in report.Status.PendingLogins)
        {
            var address = Json.OrNull(pending.AddressWithCode) ?? $"{pending.Address} {pending.UserCode}".TrimEnd();
            page.Problem(
                new Cell("  ? ", Tone.Warning),
                $"the login at {Format.Login(pending.Provider, pending.Name)} waits for your approval at {address}",
                $"to give it up, run: tokenctl login {pending.Provider}/{pending.Name} --cancel");
        }

        var logins = report.ShownCredentials.OrderBy(c => c.Problem is not null ? 0 : c.Warning != "" ? 1 : 2).ToList();
        if (logins.Count == 0)
        {
            page.Line(report.State is null ? "  None. To log in, choose from: tokenctl providers" : "  None.");
            return;
        }

        string[] headings = ["LOGIN", "STATE", "EXPIRES", "RENEWAL", "JOBS", "IDENTITY"];
        OwnerTable(headings, logins.Take(MostRows).Select(c => (c.Owner, new Cell[]
        {
            Format.Login(c.Provider, c.Name),
            new(c.State.Word(), c.State != CredentialState.Active ? Tone.Bad : c.Problem is null ? Tone.Good : Tone.Warning),
            new(Format.Relative(c.ExpiresAt, Now), c.Warning == "" ? Tone.Plain : Tone.Warning),
            Format.Planned(c.NextRenewalAt, Now),
            Format.Number(c.Jobs),
            Json.OrNull(CredentialView.Identity(c)) ?? "-",
        })));
        More(logins.Count - MostRows, Narrow);
        foreach (var own in logins.Where(login => login.Owner == report.Status.Caller && login.Scopes.Count > 0).Take(MostRows))
        {
            page.Paragraph(
                new Cell($"  {Format.Login(own.Provider, own.Name)} covers ", Tone.Faint), string.Join(' ', own.Scopes));
        }
    }

    private void TokenFiles()
    {
        if (report.Status.TokenWatches.Count > 0)
        {
            page.Heading("Kept fresh");
            page.Table(["FILE", "LOGIN", "TOKEN EXPIRES", "STATE"], report.Status.TokenWatches.Select(watch => new Cell[]
            {
                Json.OrNull(watch.Purpose) ?? "-",
                Format.Login(watch.Provider, watch.CredentialName),
                Format.Relative(watch.ExpiresAt, Now),
                watch.Problem is { } problem ? new Cell(Format.Cause(problem), Tone.Bad) : new Cell("ok", Tone.Good),
            }));
        }
    }

    private void Jobs()
    {
        page.Heading("Jobs");
        if (report.JobCount == 0)
        {
            page.Line("  None.");
            return;
        }

        var owners = report.Status.Owners.Where(owner => report.CountOf(owner) > 0)
            .OrderByDescending(owner => owner.Held).ThenByDescending(report.CountOf).ToList();
        OwnerTable(["QUEUED", "STAGE-IN", "EXECUTE", "STAGE-OUT", "HELD"], owners.Take(MostRows).Select(o => (o.Owner, new Cell[]
        {
            Format.Number(o.Queued), Format.Number(o.StageIn), Format.Number(o.Execute), Format.Number(o.StageOut),
            new(Format.Number(o.Held), o.Held > 0 ? Tone.Bad : Tone.Plain),
        })));
        More(owners.Count - MostRows, Narrow);
        page.Line();
        page.Table(JobView.Headings(report.NamesOwners), report.Jobs.Select(job => JobView.Row(job, report.NamesOwners, Now)));
        More(report.JobCount - report.Jobs.Count, report.NamesOwners ? "see tokenctl job list --all" : "see tokenctl job list");
    }

    private void Providers()
    {
        page.Heading("Providers");
        if (report.Status.Providers.Count == 0)
        {
            page.Line("  None is configured.");
            return;
        }

        page.Table(["PROVIDER", "HEALTH", "LAST ANSWER", "ISSUER"], report.Status.Providers.Select(provider => new Cell[]
        {
            provider.Name,
            provider.Health switch
            {
                ProviderHealth.Unspecified => "not called yet",
                ProviderHealth.Ok => new Cell("ok", Tone.Good),
                var health => new Cell(health.Word().Replace('-', ' '), Tone.Bad),
            },
            Format.Relative(provider.LastAnswerAt, Now),
            provider.Issuer,
        }));
    }

    private void OwnerTable(string[] headings, IEnumerable<(string Owner, Cell[] Cells)> rows) => page.Table(
        report.NamesOwners ? ["OWNER", .. headings] : headings,
        rows.Select(row => report.NamesOwners ? [row.Owner, .. row.Cells] : row.Cells));

    private void More(long count, string hint)
    {
        if (count > 0)
        {
            page.Line(new Cell($"  and {Format.Number(count)} more; {hint}", Tone.Faint));
        }
    }
}
