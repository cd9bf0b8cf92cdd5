namespace TokenManager.Daemon.Tests.Architecture;

public sealed class LayerTests
{
    // Each project's folders, from the lowest to the highest. The files in the project's own folder are above them all.
    private static readonly Dictionary<string, string> Layers = new()
    {
        ["Core"] = "Values Model Issuers Grants Persistence State Holds Views Renewal Credentials Logins Jobs Delivery",

        ["Daemon"] = "Platform Accounts Configuration.Providers SelfSigning Configuration Messages Callers Urls Tickets "
            + "Sweeps Bridges Metrics Diagnosis Commands Reloading Api Probing Hosting Verbs",

        ["Storage"] = "Errors Folder Encryption Rows Tables Sqlite Postgres Maintenance",

        ["Files"] = "Posix Retries Text Problems Disk Encryption Network Toml",

        ["Kit"] = "Calls Loops Processes Needs Tokens Transfer Reconciling",

        ["Cli"] = "Output CommandLine Tokens Logins TokenFiles Jobs Launcher Status Operating Completions",

        ["HTCondor"] = "JobAds Pool TokenFiles Submission Jobs Node Bridge Switching",

        ["OAuth"] = "Settings Http Replies Discovery Requests Logins Probing",

        ["Issuing"] = "Policies Signing",

        ["Gate"] = "Platform Configuration Nginx Cvmfs Commands",

        ["TokenServer"] = "Configuration Store Keys Accounts Grants Protocol Pages Hosting Commands",
    };

    public static TheoryData<string> Projects => [.. Layers.Keys];

    [Theory]
    [MemberData(nameof(Projects))]
    public void Folder_uses_only_the_folders_below_it(string project)
    {
        var root = $"TokenManager.{project}";
        List<string> layers = [.. Layers[project].Split(' ').Select(folder => $"{root}.{folder}"), root];
        var types = CompiledCode.TypesOf(project)
            .Where(type => type.Outermost().Namespace.StartsWith(root, StringComparison.Ordinal)).ToList();
        Assert.Equal(layers.Order(), types.Select(type => type.Outermost().Namespace).Append(root).Distinct().Order());

        var upward =
            from type in types
            from used in type.Uses()
            where layers.IndexOf(used.Namespace) > layers.IndexOf(type.Outermost().Namespace)
            select $"{type.Outermost().FullName} uses {used.FullName}";
        Assert.True(!upward.Any(), string.Join('\n', upward.Distinct()));
    }
}
