using System.Text.Json;
using Google.Protobuf.WellKnownTypes;
using Grpc.Core;
using static TokenManager.ProcessTests.DaemonRig;

namespace TokenManager.ProcessTests.Compatibility;

/// <summary>What the world outside knows of a store that a release wrote. All of it is throwaway.</summary>
public sealed record StoreFacts(string MasterKey, string RefreshToken, string Ticket, string Cursor, string TokenId)
{
    public static StoreFacts Read(string folder) =>
        JsonSerializer.Deserialize<StoreFacts>(File.ReadAllText($"{folder}/facts.json"))!;

    public void Write(string folder) => File.WriteAllText($"{folder}/facts.json", $"{JsonSerializer.Serialize(this)}\n");
}

/// <summary>Has a real daemon write some of everything into either kind of store, and has another use all of it.</summary>
public sealed class ReleasedStore(DaemonRig rig, string settings)
{
    // An account that no host has, so that the store suits whoever runs the tests.
    private const string Owner = "54321", Audience = "https://storage.example";

    private readonly int port = Ports.Free();

    /// <summary>Where a test that has written a store keeps it, to be committed with a new format.</summary>
    public static string? KeepIn(string kind) => Environment.GetEnvironmentVariable("KEEP_STORES_IN") is { } folder
        ? Directory.CreateDirectory(Path.Join(folder, kind)).FullName
        : null;

    /// <summary>Leaves the daemon stopped.</summary>
    public async Task<StoreFacts> WriteAsync()
    {
        await StartAsync();
        await ImportAsync("default");
        await ImportAsync("lapsing");
        using var holds = rig.Client.Holds.WatchHolds(new() { Owner = Owner });
        var cursor = (await holds.ResponseStream.ReadAllAsync().FirstAsync(told => told.Cursor != "")).Cursor;

        var jobs = rig.Client.Jobs;
        await jobs.AddJobsAsync(new() { Owner = Owner, JobIds = { "7.0", "7.1" }, Declaration = Needs("default") });
        await jobs.AddJobsAsync(new() { Owner = Owner, JobIds = { "held", "starved" }, Declaration = Needs("lapsing") });
        var ticket = (await rig.Client.Runs.CreateTicketAsync(new() { Owner = Owner, JobId = "7.1", RunName = "a" })).Ticket;
        await jobs.SetPhaseAsync(
            new() { Owner = Owner, JobIds = { "7.1" }, Phase = Phase.Execute, RunName = "a", NodeAddress = "192.0.2.7" });
        var token = (await jobs.GetTokenAsync(new() { Owner = Owner, JobId = "7.1" })).Tokens.Single();
        var refreshToken = rig.Issuer.RefreshTokens[^1];

        rig.Issuer.Revoke("lapsing");
        await jobs.SetPhaseAsync(new() { Owner = Owner, JobIds = { "starved" }, Phase = Phase.StageIn });
        await RefusedAsync(Reason.LoginLapsed, async () => await jobs.GetTokenAsync(new() { Owner = Owner, JobId = "starved" }));
        await rig.Installation.StopAsync();
        return new(File.ReadAllText(rig.Installation.MasterKeyFile), refreshToken, ticket, cursor, token.Id);
    }

    /// <summary>The store must be in place, and the daemon stopped.</summary>
    public async Task UseAsync(StoreFacts facts)
    {
        rig.Installation.WritePrivate("master.key", facts.MasterKey);
        rig.Issuer.Adopt(facts.RefreshToken, "default", $"offline_access {Everything}", Audience);
        Configure();
        Assert.Contains("format", (await rig.Installation.DaemonVerbAsync("check")).Succeeded());
        await StartAsync();

        // The rows of an older format are read only once a start has migrated it.
        Assert.Matches(
            "credentials 2, access tokens [01], jobs 4.*every secret opens",
            (await rig.Installation.DaemonVerbAsync("check")).Succeeded());

        var logins = (await rig.Client.Credentials.ListCredentialsAsync(new() { Owner = Owner })).Credentials;
        Assert.Equal(
            [("default", CredentialState.Active), ("lapsing", CredentialState.Lapsed)], logins.Select(c => (c.Subject, c.State)));
        var jobs = (await rig.Client.Jobs.ListJobsAsync(new() { Owner = Owner })).Jobs;
        Assert.Equal(
            [
                ("7.0", Phase.Queued, null), ("7.1", Phase.Execute, null),
                ("held", Phase.Queued, Reason.LoginLapsed), ("starved", Phase.StageIn, null),
            ],
            jobs.Select(job => (job.JobId, job.Phase, job.Hold?.Cause.Reason)));
        Assert.Equal((1, "a", "192.0.2.7", true), (jobs[1].Run, jobs[1].RunName, jobs[1].NodeAddress, jobs[1].AddedByScheduler));
        Assert.Equal(Needs("default"), (await rig.Client.Jobs.GetJobAsync(new() { Owner = Owner, JobId = "7.0" })).Declaration);
        var audit = await rig.Client.Operator.ListAuditAsync(new() { Owner = Owner, TokenId = facts.TokenId });
        Assert.Equal("7.1", audit.Records.Single().JobId);

        // The ticket pins the stored key, and a stage-out token takes the stored refresh token.
        await rig.Client.Jobs.SetPhaseAsync(new() { Owner = Owner, JobIds = { "7.1" }, Phase = Phase.StageOut, RunName = "a" });
        Assert.True(Ticket.TryParse($"{facts.Ticket.Split('@')[0]}@127.0.0.1:{port}", out var ticket));
        using var node = new TicketClient(ticket);
        Assert.Equal([Write], rig.Issuer.Describe((await node.GetTokensAsync(Phase.StageOut)).Tokens.Single().Value)!.Scopes);

        await ImportAsync("lapsing");
        using var holds = rig.Client.Holds.WatchHolds(new() { Owner = Owner, Cursor = facts.Cursor });
        Assert.Equal(
            [(HoldEventKind.Hold, "held"), (HoldEventKind.Release, "held")],
            await holds.ResponseStream.ReadAllAsync().Take(2)
                .Select(told => (told.Kind, $"{told.JobIds.FirstOrDefault()}")).ToListAsync());
    }

    private static Declaration Needs(string name)
    {
        Need Of(string scope) => new()
        {
            Provider = "released",
            CredentialName = name,
            Scopes = { scope },
            Audience = Audience,
            Label = "data",
            MaxLife = TimeSpan.FromHours(1).ToDuration(),
        };
        return new()
        {
            StageIn = { Of(Read) },
            Execute = { Of(Calibration) },
            StageOut = { Of(Write) },
            Isolation = Isolation.Job,
        };
    }

    // A credential is bound to its issuer's name, so that stays the same while the stand-in's port does not.
    private void Configure() => rig.Configure($"""
        {settings}
        [tickets]
        listen = "127.0.0.1:{port}"
        [providers.released]
        issuer = "http://localhost/released"
        token_endpoint = "{rig.Issuer.Endpoint("token")}"
        client_id = "{rig.Issuer.Rules.ClientId}"
        client_secret_file = "ligo.secret"
        """);

    private Task StartAsync()
    {
        Configure();
        return rig.Installation.StartAsync();
    }

    private async Task ImportAsync(string name) => await rig.Client.Credentials.ImportCredentialAsync(new()
    {
        Owner = Owner,
        Provider = "released",
        Name = name,
        Scopes = { Everything },
        Audiences = { Audience },
        RefreshToken = rig.Issuer.MintRefreshToken(name, $"offline_access {Everything}", Audience),
    });
}
