using CsCheck;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Completions;

namespace TokenManager.Cli.Tests;

public sealed class UsageTests
{
    [Theory]
    [InlineData("login ligo --scope a --scope b,c --audience x --audience y --name n --refresh-token-file -", "login")]
    [InlineData("--socket /s logout ligo --name n", "logout")]
    [InlineData("token ligo --scope a --audience x --name n --min-life 5m --socket /s", "token")]
    [InlineData("job add 7 --provider p --stage-in a --execute b --stage-out c --isolation node --count 3", "job add")]
    [InlineData("job add add --file @job.toml", "job add")]
    [InlineData("job phase 7 Stage_Out", "job phase")]
    [InlineData("job token 7 --phase stage-in", "job token")]
    [InlineData("job show 7 --json", "job show")]
    [InlineData("run --provider p -- ls --help --provider -- -l", "run")]
    [InlineData("status --json --watch", "status")]
    public void The_fixed_interface_is_accepted(string line, string verb) =>
        Assert.Equal($"tokenctl {verb}", Usage.PathOf(Check(line)));

    [Theory]
    [InlineData("jbo", "unknown command jbo; did you mean job?\n  run: tokenctl --help")]
    [InlineData("job end 7 --onwer bob", "unknown option --onwer; did you mean --owner?\n  run: tokenctl job end --help")]
    [InlineData("run --provider p --max-wait 0s -- true", "--max-wait must be longer than zero")]
    [InlineData("job phase 7", "PHASE is missing")]
    [InlineData("job phase 7 2", "PHASE must be one of: stage-in, execute, stage-out, queued")]
    [InlineData("job add 7 --count 0", "--count takes a whole number from 1")]
    [InlineData("token ligo --min-life 5", "--min-life: a number alone has no unit")]
    [InlineData("login ligo --scope a b", "unexpected argument 'b'; put quotes around")]
    [InlineData("revoke --provider ligo --owner --force", "--owner needs a value")]
    [InlineData("revoke --provider ligo --owner ", "--owner is empty")]
    [InlineData("job add 7 --provider p --execute ,", "--execute is empty")]
    public void A_wrong_command_line_gets_one_short_message(string line, string expected) =>
        Assert.StartsWith(expected, Assert.Throws<BadInputException>(() => Check(line)).Message);

    [Theory]
    [InlineData("", "jo", "job")]
    [InlineData("--socket /s job", "to", "token")]
    [InlineData("job phase 7", "stage-o", "stage-out")]
    [InlineData("job add 7", "--iso", "--isolation")]
    [InlineData("run --isolation", "", "job node shared")]
    [InlineData("run --provider p -- ls", "--", "")]
    public async Task Bash_completes_commands_options_and_values(string before, string typed, string offered)
    {
        var script = $$"""
            {{new CompletionScript(new Tokenctl()).For(Shell.Bash)}}
            compopt() { :; }
            COMP_WORDS=(tokenctl {{before}} '{{typed}}'); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _tokenctl; echo "${COMPREPLY[*]}"
            """;
        using var bash = System.Diagnostics.Process.Start(
            new System.Diagnostics.ProcessStartInfo("bash", ["-c", script]) { RedirectStandardOutput = true })!;

        Assert.Equal($"{offered}\n", await bash.StandardOutput.ReadToEndAsync());
    }

    [Fact]
    public void A_fuzzed_command_line_names_a_verb_or_gets_a_message()
    {
        var verb = Seeded.Pick("", "login p", "job add 7", "job phase", "job end", "job token 7", "run", "status", "completions");
        var word = Seeded.Pick(
            "--", "-", "", "=", "7", "-1", "5m", "execute", "--count", "--count=", "--count=2", "--phase", "--isolation",
            "--timeout", "--timeout=1", "--json", "--json=x", "--scope", "--scope:a", "--socket", "--flow", "@f", "[suggest]");
        Gen.Select(verb, word.Array[0, 5]).Select((start, rest) => string.Join(' ', [start, .. rest])).Fuzz(
            line =>
            {
                var error = Record.Exception(() => Check(line));
                Assert.True(error is null or BadInputException, $"{error}");
                return error is null;
            },
            cases: 3000);
    }

    private static Verb Check(string line) => Usage.Check(new Tokenctl().Read(line.Split(' ')));
}
