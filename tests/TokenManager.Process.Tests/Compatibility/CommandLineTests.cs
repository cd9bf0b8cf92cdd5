using System.Text.RegularExpressions;

namespace TokenManager.ProcessTests.Compatibility;

public sealed class CommandLineTests
{
    [Theory]
    [InlineData("Cli", "tokenctl")]
    [InlineData("Daemon", "tokenmanagerd")]
    [InlineData("TokenServer", "tokenserver")]
    [InlineData("Gate", "tokengate")]
    public async Task Every_released_command_argument_and_option_is_there(string project, string program) =>
        Baseline.Compare($"{program}.txt", await ReadHelpAsync(Programs.Find(project, program), []));

    [Fact]
    public async Task Every_released_command_and_setting_for_HTCondor_is_there()
    {
        var help = (await RunningProgram.RunAsync([Programs.Find("HTCondor", "tokenmanager-htcondor"), "--help"])).Succeeded();
        var fragment = File.ReadAllText($"{Programs.Repository}/packaging/token-manager-htcondor/htcondor.conf");
        const string CommandOrSetting = @"(?m)(?<=^  tokenmanager-htcondor ).*?(?=  )|^TOKEN_MANAGER_(?!IS_|UNSAFE|HOOK)\w+";
        Baseline.Compare(
            "tokenmanager-htcondor.txt", Regex.Matches($"{help}\n{fragment}", CommandOrSetting).Select(match => match.Value));
    }

    private static async Task<List<string>> ReadHelpAsync(string program, string[] command)
    {
        var help = (await RunningProgram.RunAsync([program, .. command, "--help"])).Succeeded();
        IEnumerable<string> Entries(string heading) => help.Split('\n').SkipWhile(line => line != $"{heading}:").Skip(1)
            .TakeWhile(line => line != "").Where(line => line is [' ', ' ', not ' ', ..])
            .Select(line => line[2..].Split("  ")[0]);

        List<string> facts = [.. Entries("Arguments").SelectMany((argument, i) => Values($"argument {i + 1} {argument}"))];
        facts.AddRange(Entries("Options").Where(option => !option.Contains("--help")).SelectMany(Values));
        facts = facts.ConvertAll(fact => string.Join(' ', [.. command, fact]));
        foreach (var verb in Entries("Commands"))
        {
            facts.AddRange(await ReadHelpAsync(program, [.. command, verb.Split(' ')[0]]));
        }

        return facts;
    }

    // One fact for each choice, so that a new choice is an addition. What help calls a free value may change.
    private static IEnumerable<string> Values(string entry) => entry.TrimEnd('>').Split(" <") is [var name, var value]
        ? value.Contains('|') ? value.Split('|').Select(choice => $"{name} {choice}") : [$"{name} VALUE"]
        : [entry];
}
