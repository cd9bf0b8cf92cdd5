using System.Text.Json.Nodes;

namespace TokenManager.ProcessTests.Issuers;

/// <summary>A daemon whose provider "lab" is a stand-in for a production issuer, and tokenctl as people use it.</summary>
public abstract class StandInRig : CliRig
{
    private StandInIssuer? standIn;

    protected StandInIssuer StandIn => standIn ?? throw new InvalidOperationException("No stand-in has been started.");

    /// <summary>What the account that runs the tests may do, from the next change of the configuration on.</summary>
    protected string Privileges { get; set; } = AllRoles;

    public override async Task DisposeAsync()
    {
        await base.DisposeAsync();
        await (standIn?.DisposeAsync() ?? ValueTask.CompletedTask);
    }

    protected static string ScopesIn(string token) => (string?)Claims(token)["scope"] ?? "";

    protected static string[] ListIn(string token, string claim) => Claims(token)[claim] switch
    {
        JsonArray several => [.. several.Select(value => (string)value!)],
        var one => one is null ? [] : [(string)one!],
    };

    /// <summary>The command in a remedy, as a person would paste it.</summary>
    protected static string CommandIn(string remedy) => remedy[remedy.IndexOf("tokenctl login", StringComparison.Ordinal)..];

    protected static StandInIssuer Create(string kind, StandInOptions? options = null) => kind switch
    {
        "fermilab" => new FermilabIssuer(options),
        "ligo" => new LigoIssuer(options),
        "pelican" => new PelicanIssuer(options),
        _ => new IamIssuer(options),
    };

    protected static JsonNode Claims(string token) =>
        JsonNode.Parse(System.Buffers.Text.Base64Url.DecodeFromChars(token.Split('.')[1]))!;

    /// <summary>Starts the stand-in, and makes it the daemon's only provider.</summary>
    protected async Task<T> UseAsync<T>(T issuer, string settings = "")
        where T : StandInIssuer
    {
        standIn = issuer;
        await issuer.StartAsync();
        await ReconfigureAsync(settings);
        return issuer;
    }

    protected Task ReconfigureAsync(string settings) => UseSectionAsync($"""
        [providers.lab]
        issuer = "{StandIn.Address}"
        client_id = "{StandIn.Options.ClientId}"
        {(StandIn.Options.ClientKey is { } key
            ? $"client_key_file = '{Installation.WritePrivate("lab.key", key.ExportPkcs8PrivateKeyPem())}'"
            : $"client_secret_file = '{Installation.WritePrivate("lab.secret", StandIn.Options.ClientSecret)}'")}
        {settings}
        """);

    protected Task UseSectionAsync(string section)
    {
        Installation.Configure($"{Privileges}\n{section}");
        return Installation.ReloadAsync();
    }

    /// <summary>Runs a command that starts a device login, and approves that as the user.</summary>
    protected async Task<Outcome> ApprovedAsync(string line, string user = "ann")
    {
        await using var shell = StartShell(line);
        await shell.SaysAsync("Waiting for you");
        StandIn.Approve(StandIn.PendingUserCodes[^1], user);
        return await shell.ExitAsync();
    }

    /// <summary>A login that must succeed.</summary>
    protected async Task<Outcome> LogInAsync(string scopes, string more = "")
    {
        var login = await ApprovedAsync($"tokenctl login lab --scope '{scopes}' {more}");
        login.Succeeded();
        return login;
    }

    protected async Task<Hold> HeldAsync(string id, string owner = "")
    {
        Hold? hold = null;
        await Eventually.TrueAsync(async () => (hold = await HoldOfAsync(id, owner)) is not null);
        return hold!;
    }

    protected Task ReleasedAsync(string id, string owner = "") =>
        Eventually.TrueAsync(async () => await HoldOfAsync(id, owner) is null);

    protected async Task<Hold?> HoldOfAsync(string id, string owner = "") =>
        (await Client.Jobs.GetJobAsync(new() { JobId = id, Owner = owner })).Job.Hold;

    protected Task<string> PhaseTokenAsync(string id, string phase) =>
        OutputAsync($"tokenctl job phase {id} {phase} >&2 && tokenctl job token {id}");

    protected void AssertNoSecretIn(Outcome outcome) => Assert.All(
        StandIn.Secrets, secret => Assert.DoesNotContain(secret, outcome.Output + outcome.Error + Installation.Log));
}
