using System.CommandLine;
using TokenManager.TokenServer.Hosting;
using TokenManager.TokenServer.Keys;

namespace TokenManager.TokenServer.Commands;

/// <summary>The commands and their options.</summary>
internal static class Verbs
{
    private const string DefaultConfig = "/etc/tokenserver/config.toml";
    private const int GetsNothing = 4;

    private static readonly Option<string> Config = new("--config")
    {
        Description = $"The configuration file (default: {DefaultConfig})",
        HelpName = "FILE",
    };

    private static readonly Argument<string> Name = new("USER") { Description = "A user's name" };
    private static readonly Argument<string> GrantsFile = new("FILE") { Description = "The file of grants" };

    private static readonly Option<string[]> Scopes =
        new("--scope") { Description = "Scopes, separated by spaces or commas; may repeat", HelpName = "SCOPES" };

    private static readonly Option<string[]> Audiences =
        new("--audience") { Description = "An audience; may repeat (default: any)", HelpName = "A" };

    public static RootCommand Define()
    {
        var root = new RootCommand("An issuer of SciTokens. With no command it serves, and prints its address once it is ready.")
        {
            Config,
            Verb("init", "Create the master key, the store and the first signing key.", (s, _) => KeyCommands.InitAsync(s)),
            Verb("check", "Validate the configuration and the policy.", (settings, _) => Check(settings)),
            Explain(),
            Verb("users", "List the users that are known, with their numbers of grants.", (s, _) => UserCommands.ListAsync(s)),
            Verb(
                "set-password",
                "Create a local account or change its password, read from the terminal or standard input.",
                (settings, parsed) => UserCommands.SetPasswordAsync(settings, parsed.GetRequiredValue(Name)),
                Name),
            Verb(
                "revoke",
                "Revoke all of a user's grants, so that they have to log in again.",
                (settings, parsed) => UserCommands.RevokeAsync(settings, parsed.GetRequiredValue(Name), remove: false),
                Name),
            Verb(
                "remove",
                "Revoke a user's grants, and forget their password or upstream identity.",
                (settings, parsed) => UserCommands.RevokeAsync(settings, parsed.GetRequiredValue(Name), remove: true),
                Name),
            Verb("keys", "List the signing keys.", (settings, _) => KeyCommands.RotateAsync(settings, null)),
            RotateKey(),
            new Command("workflow", "A workflow's own token service, from a file of grants.") { Grant(), Serve() },
        };
        root.SetAction((parsed, _) => Server.RunAsync(Load(parsed)));
        return root;
    }

    private static ServerSettings Load(ParseResult parsed) => SettingsFile.Load(parsed.GetValue(Config) ?? DefaultConfig);

    private static Command Verb(
        string name, string summary, Func<ServerSettings, ParseResult, Task> run, params Argument[] arguments)
    {
        var command = new Command(name, summary) { Config };
        Array.ForEach(arguments, command.Add);
        command.SetAction((parsed, _) => run(Load(parsed), parsed));
        return command;
    }

    private static Task Check(ServerSettings settings) => Console.Out.WriteLineAsync(
        $"Valid. Clients: {settings.Clients.Count}. Rules: {SettingsFile.LoadPolicy(settings.PolicyFile!).RuleCount}.");

    private static Command Explain()
    {
        var groups = new Option<string[]>("--group") { Description = "Suppose that the upstream gave this group; may repeat" };
        var command = new Command("explain", "Say what a user, or client:ID, would get, and why.")
        {
            Name, groups, Scopes, Audiences, Config,
        };
        command.SetAction(async (parsed, _) =>
            await ExplainCommand.RunAsync(
                Load(parsed), parsed.GetRequiredValue(Name), parsed.GetValue(groups) ?? [], Named(parsed))
                ? 0
                : GetsNothing);
        return command;
    }

    private static Command RotateKey()
    {
        var now = new Option<bool>("--now") { Description = "Sign with it at once, before data servers have fetched it" };
        var compromised = new Option<bool>("--compromised") { Description = "Sign with it at once, and withdraw the others" };
        var command = Verb(
            "rotate-key",
            "Publish a new signing key, which takes over after signing_key_overlap.",
            (settings, parsed) => KeyCommands.RotateAsync(
                settings,
                parsed.GetValue(compromised) ? RotationMode.Alone
                : parsed.GetValue(now) ? RotationMode.Now
                : RotationMode.AfterOverlap));
        command.Add(now);
        command.Add(compromised);
        return command;
    }

    private static Command Serve()
    {
        var command = new Command("serve", "Serve the grants in the file, and print the address once ready.") { GrantsFile };
        command.SetAction((parsed, _) => WorkflowCommands.ServeAsync(parsed.GetRequiredValue(GrantsFile)));
        return command;
    }

    private static Command Grant()
    {
        var name = new Option<string>("--name") { Description = "The grant's name in the file" };
        var life = new Option<string>("--life") { Description = "How long it lasts", DefaultValueFactory = _ => "30d" };
        var command = new Command("grant", "Add a grant to the file, and print its refresh token, which is kept nowhere.")
        {
            GrantsFile, Name, Scopes, Audiences, life, name,
        };
        command.SetAction(parsed =>
        {
            var (access, user) = (Named(parsed), parsed.GetRequiredValue(Name));
            if (!Durations.TryParse(parsed.GetRequiredValue(life), out var span, out var hint) || span <= TimeSpan.Zero)
            {
                throw new BadInputException("--life is not a duration above zero", hint ?? "write it like 30d");
            }

            WorkflowCommands.Grant(
                parsed.GetRequiredValue(GrantsFile),
                parsed.GetValue(name),
                Subject.IsUserName(user)
                    ? user
                    : throw new BadInputException("that is not a user's name", "use ASCII, with no spaces"),
                access.Scopes.Count > 0
                    ? access with { Audiences = access.Audiences is [] ? Access.Anywhere : access.Audiences }
                    : throw new BadInputException("a grant needs scopes", "add: --scope storage.read:/data"),
                span,
                TimeProvider.System);
        });
        return command;
    }

    private static Access Named(ParseResult parsed) => new(
        ScopeSet.TryParse(string.Join(' ', parsed.GetValue(Scopes) ?? []), out var scopes, out var problem)
            ? scopes
            : throw new BadInputException(problem, "write each scope like storage.read:/data"),
        (parsed.GetValue(Audiences) ?? []) is var audiences && audiences.All(Access.IsAudience)
            ? audiences
            : throw new BadInputException("an audience must be a name or an address with no spaces", "mend --audience"));
}
