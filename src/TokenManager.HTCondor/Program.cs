using System.Reflection;
using TokenManager.HTCondor.Bridge;
using TokenManager.HTCondor.Node;
using TokenManager.HTCondor.Submission;
using TokenManager.HTCondor.Switching;

const string Usage = """
    Token Manager for HTCondor. See tokenmanager-htcondor(8).

    For administrators:
      tokenmanager-htcondor check                                   Say whether the pool and the daemon fit together
      tokenmanager-htcondor switch-over [--dry-run] [--keep-stock-credmon]    Take the credmon's place, and restart HTCondor
      tokenmanager-htcondor switch-back [--dry-run] [--force]       Give that place back, and restart HTCondor

    Started by HTCondor:
      tokenmanager-htcondor bridge                                  by condor_master, as the OAuth credmon
      tokenmanager-htcondor store REQUEST...                        by condor_submit, as the credential storer
      tokenmanager-htcondor hook SOCKET PROGRAM PATIENCE            by the shadow, before a strict job's run
      tokenmanager-htcondor -infile FILE -outfile FILE [-upload]    by the starter, as a transfer plugin
      tokenmanager-htcondor run ARGUMENT...                         on a node, in front of a strict job's program
      tokenmanager-htcondor -classad                                by the starter, where it is an installed plugin
    """;

var time = TimeProvider.System;
try
{
    return args switch
    {
        ["bridge"] => await BridgeHost.RunAsync(time),
        ["check"] => await SwitchOver.CheckAsync(time),
        ["switch-over", .. var options] => await SwitchOver.RunAsync(options, time),
        ["switch-back", .. var options] => await SwitchBack.RunAsync(options, time),
        ["store", .. var requests] => await Storer.RunAsync(requests, time),
        ["hook", var socket, var program, var patience] => await ShadowHook.RunAsync(socket, program, patience, time),
        ["-infile", var input, "-outfile", var output] => await Plugin.RunAsync(input, output, Phase.StageIn, time),
        ["-infile", var input, "-outfile", var output, "-upload"] => await Plugin.RunAsync(input, output, Phase.StageOut, time),
        ["run", .. var arguments] => await StartScript.RunAsync(arguments.Length, time),
        ["renew"] => await TokenRenewer.RunAsync(time),
        ["--help" or "-h"] => Print(Usage),
        ["-classad"] => Print(Plugin.Describe(Version())),
        ["--version"] => Print($"tokenmanager-htcondor {Version()}"),
        _ => throw new BadInputException("these arguments name no command", "run: tokenmanager-htcondor --help"),
    };
}
catch (BadInputException e)
{
    e.WriteTo(Console.Error);
    return ExitCode.BadInput;
}
catch (Exception e) when (Failure.Of(e) is { } refusal)
{
    refusal.ToProblem().WriteTo(Console.Error);
    return refusal.ToExitCode();
}

static string Version() =>
    typeof(Storer).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;

static int Print(string text)
{
    Console.WriteLine(text);
    return ExitCode.Done;
}
