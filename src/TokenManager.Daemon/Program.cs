using System.CommandLine;
using System.CommandLine.Invocation;
using TokenManager.Core.Persistence;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Platform;
using TokenManager.Daemon.Verbs;

// No core dump, and no debugger under the same account: this process holds refresh tokens in clear.
Libc.MakeUndumpable();

var config = new Option<string>("--config")
{
    Description = "The configuration file",
    HelpName = "FILE",
    Recursive = true,
    DefaultValueFactory = _ => ConfigurationFile.DefaultPath,
};
var keyFile = new Option<string>("--master-key-file")
{
    Description = "Use this key, where the configured one comes only from systemd",
    HelpName = "FILE",
};
var backup = new Argument<string>("FILE") { Description = "The backup" };
var provider = new Argument<string>("PROVIDER") { Description = "A provider that has a signing_key_file" };
var folder = new Argument<string>("FOLDER") { Description = "What a web server serves at the provider's issuer" };

var root = new RootCommand(
    "Keeps OAuth refresh tokens, and gives batch jobs short-lived access tokens. With no command, runs in the foreground.")
{
    config,
    Verb(
        "init", "Create the master key and the store, where they are missing", [keyFile], line => Maintain.Init(InitStore(line))),
    Verb(
        "check",
        "Check the configuration, the master key and the store, and change nothing",
        [],
        line => Maintain.Check(Config(line))),
    Verb(
        "backup",
        "Copy the store to a new file, while the daemon runs or not",
        [backup, keyFile],
        line => Maintain.Backup(Store(line), Backup(line))),
    Verb(
        "restore",
        "Put a backup in the store's place; stop the daemon first",
        [backup, keyFile],
        line => Maintain.Restore(Store(line), Backup(line))),
    Verb(
        "rotate-master-key",
        "Replace the master key; stop the daemon first",
        [keyFile],
        line => Maintain.RotateMasterKey(Store(line))),
    Verb(
        "rotate-data-key",
        "Encrypt every token with a new data key; stop the daemon first",
        [keyFile],
        line => Maintain.RotateDataKey(Store(line))),
    Verb(
        "publish-keys",
        "Write a self-signing provider's public keys and discovery document",
        [provider, folder],
        line => PublishKeys.Run(Config(line), line.GetRequiredValue(provider), line.GetRequiredValue(folder))),
    Verb(
        "move-to-postgres",
        "Move the SQLite store to the database in [postgres], and verify it; stop the daemon first",
        [keyFile],
        line => Maintain.MoveToPostgres(Store(line))),
};
root.SetAction((line, _) => Serve.RunAsync(Config(line)));

try
{
    var line = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
    return line.Action is ParseErrorAction
        ? throw new BadInputException([.. line.Errors.Select(error => new Problem(error.Message, "run: tokenmanagerd --help"))])
        : await line.InvokeAsync(
            new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
}
catch (BadInputException e)
{
    Logs.Fatal(e.Problems);
    return ExitCode.BadInput;
}
catch (StoreException e)
{
    Logs.Fatal(new Problem(e.Message, e.Remedy));
    return e.IsBadInput ? ExitCode.BadInput : ExitCode.Failure;
}

string Config(ParseResult line) => line.GetRequiredValue(config);

string Backup(ParseResult line) => line.GetRequiredValue(backup);

StoreLocation Store(ParseResult line) => ConfigurationFile.LoadStore(Config(line), line.GetValue(keyFile));

// A mistake anywhere in the file should show before anything is created.
StoreLocation InitStore(ParseResult line) =>
    line.GetValue(keyFile) is null ? ConfigurationFile.Load(Config(line)).Store : Store(line);

static Command Verb(string name, string description, Symbol[] symbols, Action<ParseResult> run)
{
    var verb = new Command(name, description);
    symbols.OfType<Option>().ToList().ForEach(verb.Add);
    symbols.OfType<Argument>().ToList().ForEach(verb.Add);
    verb.SetAction(run);
    return verb;
}
