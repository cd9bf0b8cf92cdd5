using TokenManager.TokenServer.Accounts;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Commands;

/// <summary>Says what a subject would get, and why, by the code that decides it at a login.</summary>
internal static class ExplainCommand
{
    /// <param name="groups">In place of those from the user's last sign-in.</param>
    /// <returns>False if the subject would get nothing.</returns>
    public static async Task<bool> RunAsync(ServerSettings settings, string name, string[] groups, Access named)
    {
        var policy = SettingsFile.LoadPolicy(settings.PolicyFile!);
        var subject = policy.WithGroups(await IdentifyAsync(settings, name, groups));
        var allowance = policy.For(subject);
        if (subject.Client is null)
        {
            Say($"Groups: {(subject.Groups is [] ? "none" : string.Join(", ", subject.Groups))}");
        }

        foreach (var finding in allowance.Findings.OrderBy(finding => !finding.Applies))
        {
            Console.WriteLine();
            Say($"The rule {finding.Rule} {(finding.Applies ? "applies" : "does not apply")}: {finding.Why}.");
            Say($"  It {(finding.Applies ? "gives" : "would give")} {finding.Access}.");
            foreach (var template in finding.Withheld)
            {
                Say($"  It withholds {template}, because this name cannot be a folder's.");
            }
        }

        var wanted = new Access(
            named.Scopes.Count > 0 ? named.Scopes : allowance.Everything.Scopes,
            named.Audiences is [] ? Access.Anywhere : named.Audiences);
        var grant = allowance.Limit(wanted);
        Console.WriteLine();
        var asked = named.Scopes.Count > 0 ? "that" : "everything";
        Say($"Asking for {asked}, {subject.Name} would get {grant?.ToString() ?? "nothing"}.");
        foreach (var objection in allowance.Objections(wanted, grant))
        {
            Say($"  {objection}");
        }

        return grant is not null;
    }

    private static async Task<Subject> IdentifyAsync(ServerSettings settings, string name, string[] groups)
    {
        if (settings.Clients.Keys.Select(Subject.ForClient).FirstOrDefault(client => client.Name == name) is { } known)
        {
            return known;
        }

        name = Subject.IsUserName(name)
            ? User.Fold(name)
            : throw new BadInputException("that is neither a user's name nor a client's", "write a client as client:ID");
        if (groups.Length > 0 || !Directory.Exists(settings.StateDir))
        {
            return Subject.ForUser(name, groups);
        }

        await using var store = await ServerStore.OpenAsync(settings.StateDir);
        var user = await store.Users.FindAsync(name);
        Say(user is null ? $"{name} has no local account, and has never signed in. Try groups with --group."
            : user.SignedInAt is { } then ? $"{name} last signed in upstream at {then:u}."
            : $"{name} has a local account.");
        if (user is not null && await new Users(settings, store, TimeProvider.System).FindAsync(name) is null)
        {
            Say("Their grants give no tokens until they have signed in again.");
        }

        return Subject.ForUser(name, user?.Groups ?? []);
    }

    private static void Say(string line) => Console.WriteLine(Printable.Line(line));
}
