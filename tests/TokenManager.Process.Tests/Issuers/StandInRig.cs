using System.Text.Json.Nodes;

namespace TokenManager.ProcessTests.Issuers;

/// <summary>A daemon whose provider "lab" is a stand-in for a production issuer, and tokenctl as people use it.</summary>
public abstract class StandInRig : CliRig
{
    private StandInIssuer? standIn;

    protected StandInIssuer StandIn => standIn ?? throw new InvalidOperationException("No stand-in has been started.");

    public override async Task DisposeAsync()
    {
        await base.DisposeAsync();
        await (standIn?.DisposeAsync() ?? ValueTask.CompletedTask);
    }

    protected static StandInIssuer Create(string kind) => kind switch
    {
        "fermilab" => new FermilabIssuer(),
        "ligo" => new LigoIssuer(),
        "pelican" => new PelicanIssuer(),
        _ => new IamIssuer(),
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
        Installation.Configure($"{AllRoles}\n{section}");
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

    protected void AssertNoSecretIn(Outcome outcome) => Assert.All(
        StandIn.Secrets, secret => Assert.DoesNotContain(secret, outcome.Output + outcome.Error + Installation.Log));
}
