using TokenManager.ProcessTests;

namespace TokenManager.PostgresTests;

/// <summary>One submit host of a site: a real daemon with the site's issuer, database and master key.</summary>
public sealed class Host : DaemonRig
{
    public Host(string name, FakeIssuer issuer, Cluster cluster, string database)
    {
        Issuer = issuer;
        Postgres = $"""
            {AllRoles}
            [postgres]
            server = "localhost"
            port = {cluster.Port}
            database = "{database}"
            password_file = "{Installation.WritePrivate("postgres.password", Cluster.Password)}"
            ca_file = "{cluster.CaFile}"
            host_name = "{name}"
            """;
    }

    /// <summary>The settings that put this host on the database.</summary>
    public string Postgres { get; }

    /// <summary>Starts a run with a token of its own, which takes a refresh.</summary>
    public async Task RefreshAsync()
    {
        var id = $"{Guid.NewGuid():N}";
        await RunAsync(id, V1.Phase.Execute, Declare(isolation: V1.Isolation.Job));
        await Client.Jobs.EndJobsAsync(new() { JobIds = { id } });
    }

    public Task SeesLoginAsync() =>
        Eventually.TrueAsync(async () => (await Client.Credentials.ListCredentialsAsync(new())).Credentials.Count > 0);

    public Task RefreshesAgainAsync() => Eventually.TrueAsync(async () => await Record.ExceptionAsync(RefreshAsync) is null);
}
