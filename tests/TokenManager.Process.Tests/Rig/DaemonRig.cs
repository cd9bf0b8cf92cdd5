using Grpc.Core;

namespace TokenManager.ProcessTests;

/// <summary>
/// The real daemon, a stand-in issuer as its provider "ligo", and a client. Derive from it for a daemon to each test, or take it
/// as a class fixture and keep the tests apart by their job ids and credential names.
/// </summary>
public class DaemonRig : IAsyncLifetime
{
    public const string Read = "storage.read:/frames", Calibration = "storage.read:/cal", Write = "storage.create:/out";
    public const string Everything = $"{Read} {Calibration} {Write}";

    public DaemonRig() => Client = new TokenManagerClient(Installation.Socket);

    /// <summary>The account that runs the tests. It is a scheduler and an operator until a test configures otherwise.</summary>
    public static string Me => Environment.UserName;

    public static string AllRoles => $"schedulers = [\"{Me}\"]\noperators = [\"{Me}\"]";

    public Installation Installation { get; } = new();

    public FakeIssuer Issuer { get; protected set; } = null!;

    public TokenManagerClient Client { get; }

    /// <summary>Top-level keys and sections at the first start.</summary>
    protected virtual string Settings => AllRoles;

    /// <summary>More keys for the provider at the first start.</summary>
    protected virtual string ProviderSettings => "";

    /// <summary>A command that ends by executing the daemon, at the first start.</summary>
    protected virtual string[] Wrapper => [];

    public static Need NeedOf(string scopes, string name = "") =>
        new() { Provider = "ligo", CredentialName = name, Scopes = { scopes } };

    /// <summary>Read the frames, then the calibration, then write.</summary>
    public static Declaration Declare(string name = "", Isolation isolation = Isolation.Shared) => new()
    {
        StageIn = { NeedOf(Read, name) },
        Execute = { NeedOf(Calibration, name) },
        StageOut = { NeedOf(Write, name) },
        Isolation = isolation,
    };

    /// <summary>The refusal with which a call must fail.</summary>
    public static async Task<Refusal> RefusedAsync(Reason reason, Func<Task> call)
    {
        var refusal = (await Assert.ThrowsAsync<RpcException>(call)).GetRefusal();
        Assert.True(refusal.Reason == reason, $"Expected {reason}, but got {refusal}");
        return refusal;
    }

    public virtual async Task InitializeAsync()
    {
        Issuer = await FakeIssuer.StartAsync();
        Configure(Settings, ProviderSettings);
        await Installation.StartAsync(Wrapper);
    }

    public virtual async Task DisposeAsync()
    {
        Client.Dispose();
        await Installation.DisposeAsync();
        await Issuer.DisposeAsync();
    }

    /// <summary>Writes the configuration file, which applies at the next start or reload.</summary>
    public void Configure(string settings, string provider = "") => Installation.Configure($"""
        {settings}

        [providers.ligo]
        issuer = "{Issuer.Address}"
        client_id = "{Issuer.Rules.ClientId}"
        client_secret_file = "{Installation.WritePrivate("ligo.secret", Issuer.Rules.ClientSecret!)}"
        {provider}
        """);

    public async Task ReloadAsync(string settings, string provider = "")
    {
        Configure(settings, provider);
        await Installation.ReloadAsync();
    }

    /// <summary>A device login, which the issuer's AutoApprove approves.</summary>
    public async Task<Credential> LoginAsync(string scopes = Everything, string name = "")
    {
        var started = await Client.Credentials.StartLoginAsync(new() { Provider = "ligo", Name = name, Scopes = { scopes } });
        return (await Client.Credentials.WaitLoginAsync(new() { LoginId = started.LoginId })).Credential;
    }

    public async Task AddAsync(string id, Declaration? declaration = null) =>
        await Client.Jobs.AddJobsAsync(new() { JobIds = { id }, Declaration = declaration ?? Declare() });

    public async Task MoveAsync(string id, Phase phase, string run = "") =>
        await Client.Jobs.SetPhaseAsync(new() { JobIds = { id }, Phase = phase, RunName = run });

    /// <summary>Adds a job, moves it to the phase and gets its token.</summary>
    public async Task<AccessToken> RunAsync(string id, Phase phase, Declaration? declaration = null)
    {
        await AddAsync(id, declaration);
        await MoveAsync(id, phase);
        return await JobTokenAsync(id);
    }

    public async Task<AccessToken> JobTokenAsync(string id, Phase phase = Phase.Unspecified) =>
        (await Client.Jobs.GetTokenAsync(new() { JobId = id, Phase = phase })).Tokens.Single();

    public async Task<AccessToken> TokenAsync(string scopes, string name = "") =>
        (await Client.Credentials.GetCredentialTokenAsync(new() { Need = NeedOf(scopes, name) })).Token;

    public async Task<Job> JobAsync(string id) => (await Client.Jobs.GetJobAsync(new() { JobId = id })).Job;

    public async Task<Credential> CredentialAsync(string name = "default") =>
        (await Client.Credentials.ListCredentialsAsync(new())).Credentials.Single(credential => credential.Name == name);
}
