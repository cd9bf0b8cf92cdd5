using System.CommandLine;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Tokens;

namespace TokenManager.Cli.Logins;

internal sealed class LoginVerb : Verb
{
    private readonly LoginChoice which = new();
    private readonly Option<string[]> scopes = OptionFactory.Repeated(
        "--scope", "SCOPES", "Scopes, separated by spaces or commas. Default: the last login's, else the role's");

    private readonly Option<string[]> audiences = OptionFactory.Repeated("--audience", "A", "An audience that tokens may be for");
    private readonly Option<LoginFlow?> flow = OptionFactory.Choice(
        "--flow", "How to log in. Default: as configured",
        LoginFlow.Device, LoginFlow.Code, LoginFlow.ClientCredentials, LoginFlow.Exchange);

    private readonly Option<string> refreshToken =
        OptionFactory.Text("--refresh-token-file", "FILE", "Import this refresh token; - is standard input");

    private readonly Option<string> accessToken =
        OptionFactory.Text("--access-token-file", "FILE", "Trade this access token for a login; - is standard input");

    private readonly Option<bool> keep = OptionFactory.Flag("--keep-granted", "Also ask for all that the present login has");
    private readonly Option<bool> replace = OptionFactory.Flag(
        "--replace-identity", "Replace another identity's login without asking");
    private readonly Option<bool> confirm = OptionFactory.Flag(
        "--confirm", "Accept the login that waits because its identity differs");
    private readonly Option<bool> cancel = OptionFactory.Flag("--cancel", "Give up the login that waits for your approval");
    private readonly Option<string> owner = OptionFactory.Text("--owner", "ACCOUNT", "Import for this owner (schedulers)");
    private readonly Option<bool> json = OptionFactory.Json();

    public LoginVerb()
        : base("login", "Log in at a provider, or import a refresh token") => Takes(
        [
            .. which.WithArgument, scopes, audiences, flow, refreshToken, accessToken, keep, replace, confirm, cancel, owner,
            json,
        ]);

    public override async Task<int> RunAsync(Invocation call)
    {
        call.Exclude(confirm, scopes, audiences, flow, refreshToken, accessToken, keep, owner);
        call.Exclude(refreshToken, flow, accessToken, keep);
        if (call.Has(owner) && !call.Has(refreshToken))
        {
            throw call.Misuse("--owner needs --refresh-token-file: only the owner can log in");
        }

        var (provider, name) = which.Read(call);
        var login = new Login(call, provider, name);
        if (call.Get(cancel))
        {
            call.Exclude(cancel, confirm, scopes, audiences, flow, refreshToken, accessToken, keep, replace, owner, json);
            Terminal.Print(await login.CancelAsync());
            return ExitCode.Done;
        }

        var credential = await (call.Get(confirm) ? login.ConfirmAsync()
            : call.Has(refreshToken) ? ImportAsync(call, login)
            : login.RunAsync(Request(call)));
        if (call.Get(json))
        {
            Json.Print(CredentialView.ToJson(credential));
        }
        else
        {
            CredentialView.Describe(credential, call.Now).ForEach(Terminal.Print);
        }

        return ExitCode.Done;
    }

    private StartLoginRequest Request(Invocation call)
    {
        var chosen = call.Get(flow) ?? (call.Has(accessToken) ? LoginFlow.Exchange : LoginFlow.Unspecified);
        return (chosen == LoginFlow.Exchange) != call.Has(accessToken)
            ? throw call.Misuse("--flow exchange and --access-token-file go together")
            : new StartLoginRequest
            {
                Scopes = { call.All(scopes) },
                Audiences = { call.All(audiences) },
                Role = which.NamesRole(call) ? which.Read(call).Name : "",
                Flow = chosen,
                KeepGranted = call.Get(keep),
                ReplaceIdentity = call.Get(replace),
                SubjectToken = call.Get(accessToken) is { } file ? TokenInput.ReadAccessToken(file, mustBePrivate: true) : "",
            };
    }

    private async Task<Credential> ImportAsync(Invocation call, Login login)
    {
        var file = call.Text(refreshToken);
        var credential = await login.ImportAsync(new ImportCredentialRequest
        {
            RefreshToken = TokenInput.Read(file, mustBePrivate: true),
            Scopes = { call.All(scopes) },
            Audiences = { call.All(audiences) },
            ReplaceIdentity = call.Get(replace),
            Owner = call.Text(owner),
        });
        if (file.Split('/') is not (["-"] or ["", "dev", "fd" or "stdin", ..] or ["", "proc", ..]))
        {
            Terminal.Say($"The daemon keeps the refresh token now, so {file} may be deleted.");
        }

        return credential;
    }
}
