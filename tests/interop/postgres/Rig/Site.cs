namespace TokenManager.PostgresTests;

/// <summary>Three hosts on one database, and a stand-in issuer whose refresh tokens work once. Reuse ends the login.</summary>
public abstract class Site(Cluster cluster) : IAsyncLifetime, IClassFixture<Cluster>
{
    protected Cluster Cluster => cluster;

    protected string Database { get; } = cluster.NewDatabase();

    protected FakeIssuer Issuer { get; private set; } = null!;

    protected Host[] Hosts { get; private set; } = [];

    protected Host A => Hosts[0];

    protected Host B => Hosts[1];

    protected Host C => Hosts[2];

    public async Task InitializeAsync()
    {
        Issuer = await FakeIssuer.StartAsync();
        Hosts = [.. "abc".Select(name => new Host($"{name}.example", Issuer, cluster, Database))];
    }

    public async Task DisposeAsync()
    {
        foreach (var host in Hosts)
        {
            await host.DisposeAsync();
        }
    }

    /// <summary>The first host makes the master key, and the others get a copy. Then the owner logs in once.</summary>
    protected async Task StartAndLogInAsync()
    {
        Array.ForEach(Hosts, host => host.Configure(host.Postgres));
        await A.Installation.StartAsync();
        await Task.WhenAll(Hosts[1..].Select(host =>
        {
            File.Copy(A.Installation.MasterKeyFile, host.Installation.MasterKeyFile);
            return host.Installation.StartAsync();
        }));
        await A.LoginAsync();
        await Task.WhenAll(Hosts.Select(host => host.SeesLoginAsync()));
    }
}
