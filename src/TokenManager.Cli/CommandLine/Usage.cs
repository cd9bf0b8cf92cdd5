using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Parsing;
using System.Reflection;

namespace TokenManager.Cli.CommandLine;

/// <summary>Turns a wrong command line into one short message, instead of a page of help.</summary>
internal static class Usage
{
    public static string Version =>
        typeof(Usage).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!.InformationalVersion;

    /// <summary>The verb to run, if the command line is right.</summary>
    public static Verb Check(ParseResult parsed)
    {
        var command = parsed.CommandResult.Command;

        // The parser treats an unknown option as a positional argument, so look for one among those.
        var words = parsed.Tokens.TakeWhile(token => token.Type != TokenType.DoubleDash).ToList();
        var positional = command.Arguments.SelectMany(argument => parsed.GetResult(argument)?.Tokens ?? []);
        var stray = positional.Where(token => words.Exists(word => ReferenceEquals(word, token)))
            .Select(token => token.Value).Concat(parsed.UnmatchedTokens).FirstOrDefault(word => word is ['-', _, ..]);
        if (stray?.Split('=')[0] is { } option)
        {
            throw Unknown(command, "unknown option", option, OptionsOf(command).Select(known => known.Name));
        }

        if (command is not Verb verb)
        {
            var names = command.Subcommands.Select(known => known.Name);
            throw parsed.UnmatchedTokens is [var typed, ..]
                ? Unknown(command, "unknown command", typed, names)
                : Error(command, $"name a command: {string.Join(", ", names)}");
        }

        // If a value is left out, as by an unset shell variable, the parser takes the next option for that value.
        var options = OptionsOf(command).ToList();
        bool LacksValue(Option given) => parsed.GetResult(given) is { Implicit: false, Tokens: var values }
            && (values.Count < given.Arity.MinimumNumberOfValues || values.Any(v => options.Exists(o => o.Name == v.Value)));
        if (options.Find(LacksValue) is { } bare)
        {
            throw Error(command, $"{bare.Name} needs a value");
        }

        if (parsed.UnmatchedTokens is [var extra, ..])
        {
            throw Error(command, $"unexpected argument '{Shorten(extra)}'; put quotes around a value that holds spaces");
        }

        bool IsMissing(Argument word) => word.Arity.MinimumNumberOfValues > (parsed.GetResult(word)?.Tokens.Count ?? 0);
        if (command.Arguments.FirstOrDefault(IsMissing) is { } missing)
        {
            throw Error(command, $"{missing.Name} is missing");
        }

        return parsed.Errors is [var first, ..] ? throw Error(command, first.Message) : verb;
    }

    public static string Help(ParseResult parsed)
    {
        using var help = new StringWriter();
        parsed.InvocationConfiguration.Output = help;
        new HelpAction().Invoke(parsed);

        // System.CommandLine shows arguments before options, but the command to launch must come last.
        return help.ToString().Replace("<COMMAND>... [options]", "[options] -- <COMMAND>...", StringComparison.Ordinal);
    }

    public static BadInputException Error(Command command, string message) => new(message, $"run: {PathOf(command)} --help");

    public static string PathOf(Command command) =>
        ParentOf(command) is { } parent ? $"{PathOf(parent)} {command.Name}" : command.Name;

    /// <summary>The command's own options, then those that hold everywhere.</summary>
    public static IEnumerable<Option> OptionsOf(Command command) =>
        command.Options.Concat(ParentOf(command) is { } parent ? OptionsOf(parent).Where(option => option.Recursive) : []);

    /// <summary>Shortens a word for a message, so that a token which was pasted by mistake is not printed whole.</summary>
    public static string Shorten(string word) => Printable.Line(word, 24);

    private static Command? ParentOf(Command command) => command.Parents.OfType<Command>().FirstOrDefault();

    private static BadInputException Unknown(Command command, string what, string word, IEnumerable<string> known) =>
        Spelling.Nearest(word, known) is { } near && Spelling.IsClose(word, near)
            ? Error(command, $"{what} {Shorten(word)}; did you mean {near}?")
            : Error(command, $"{what} {Shorten(word)}");
}
