using System.CommandLine;
using System.CommandLine.Invocation;
using TokenManager.Gate.Commands;
using TokenManager.Gate.Configuration;
using TokenManager.Gate.Cvmfs;
using TokenManager.Gate.Nginx;

// No core dump, and no debugger under the same account: other people's tokens pass through this process.
Libc.MakeUndumpable();

// CVMFS starts its helper with no arguments.
if (args is [] && Environment.GetEnvironmentVariable("CVMFS_AUTHZ_HELPER") == "yes")
{
    return await CvmfsHelper.RunAsync(Environment.GetEnvironmentVariable("TOKENGATE_CONFIG") ?? GateSettingsFile.DefaultPath);
}

if (args is [TokenFinder.Command, ..])
{
    return TokenFinder.RunInChild(args[1..]);
}

var config = new Option<string>("--config")
{
    Description = "The configuration file",
    HelpName = "FILE",
    Recursive = true,
    DefaultValueFactory = _ => GateSettingsFile.DefaultPath,
};
var check = new Command("check", "Check the configuration, and fetch each issuer's keys");
check.SetAction((line, _) => CheckCommand.RunAsync(line.GetRequiredValue(config)));

var xrootdFile = new Argument<string>("FILE") { Description = "XRootD's scitokens.cfg" };
var convert = new Command("convert", "Print the audiences and issuers of XRootD's scitokens.cfg as tokengate's") { xrootdFile };
convert.SetAction(line => XrootdConversion.Run(line.GetRequiredValue(xrootdFile), Console.Out, Console.Error));

var root = new RootCommand("Checks SciTokens and WLCG tokens for NGINX and CVMFS. With no command, answers NGINX.")
{
    config,
    check,
    convert,
};
root.SetAction((line, _) => GateServer.RunAsync(line.GetRequiredValue(config)));

try
{
    var line = root.Parse(args, new ParserConfiguration { ResponseFileTokenReplacer = null });
    return line.Action is ParseErrorAction
        ? throw new BadInputException([.. line.Errors.Select(error => new Problem(error.Message, "run: tokengate --help"))])
        : await line.InvokeAsync(
            new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
}
catch (BadInputException e)
{
    e.WriteTo(Console.Error);
    return ExitCode.BadInput;
}
