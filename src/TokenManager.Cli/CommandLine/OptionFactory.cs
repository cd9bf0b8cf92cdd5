using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;

namespace TokenManager.Cli.CommandLine;

/// <summary>The kinds of option and argument, each checked as it is parsed.</summary>
internal static class OptionFactory
{
    public static Option<bool> Flag(string name, string description) =>
        new(name) { Description = description, Arity = ArgumentArity.Zero };

    public static Option<bool> Json() => Flag("--json", "Print JSON");

    public static Option<string> Owner() => Text("--owner", "ACCOUNT", "Act for this owner (schedulers and operators)");

    public static Option<string> CredentialName() => Text("--name", "N", "The credential's name. Default: default");

    public static Option<TimeSpan?> MinLife() => Duration("--min-life", "How long the token must still be valid, such as 5m");

    public static Option<string> NodeAddress() =>
        Text("--node-address", "IP", "For isolation node: the address from which data servers will see the run");

    public static Argument<string> Word(string name, string description) => new(name) { Description = description };

    public static Option<string> Text(string name, string value, string description) =>
        NotBlank(new Option<string>(name) { HelpName = value, Description = description });

    public static Option<string[]> Repeated(string name, string value, string description) =>
        NotBlank(new Option<string[]>(name) { HelpName = value, Description = $"{description}. May repeat" });

    public static Option<int?> Number(string name, int max, string description) => new(name)
    {
        HelpName = "N",
        Description = description,
        CustomParser = result =>
            int.TryParse(result.Tokens[0].Value, CultureInfo.InvariantCulture, out var number) && number >= 1 && number <= max
                ? number
                : Refuse<int>(result, $"{name} takes a whole number from 1 to {max}"),
    };

    public static Option<TimeSpan?> Duration(string name, string description) => new(name)
    {
        HelpName = "DURATION",
        Description = description,
        CustomParser = result => Durations.TryParse(result.Tokens[0].Value, out var span, out var hint)
            ? span
            : Refuse<TimeSpan>(result, $"{name}: {hint}"),
    };

    /// <summary>A time limit. Zero is refused, because in other programs it means no limit.</summary>
    public static Option<TimeSpan?> Limit(string name, string description)
    {
        var option = Duration(name, description);
        option.Validators.Add(result =>
        {
            if (result.Tokens is [var typed] && Durations.TryParse(typed.Value, out var span, out _) && span == TimeSpan.Zero)
            {
                result.AddError($"{name} must be longer than zero");
            }
        });
        return option;
    }

    public static Option<T?> Choice<T>(string name, string description, params T[] values)
        where T : struct, Enum
    {
        var option = new Option<T?>(name) { Description = description, CustomParser = result => Choose(result, name, values) };
        option.CompletionSources.Clear();
        option.CompletionSources.Add(_ => values.Select(value => value.Word()));
        return option;
    }

    public static Argument<T?> ChoiceWord<T>(string name, string description, params T[] values)
        where T : struct, Enum
    {
        var argument = new Argument<T?>(name)
        {
            Description = description,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = result => Choose(result, name, values),
        };
        argument.CompletionSources.Clear();
        argument.CompletionSources.Add(_ => values.Select(value => value.Word()));
        return argument;
    }

    private static T? Choose<T>(ArgumentResult result, string name, T[] values)
        where T : struct, Enum =>
        Array.FindIndex(values, value => Spelling.Fold(value.Word()) == Spelling.Fold(result.Tokens[0].Value)) is var i and >= 0
            ? values[i]
            : Refuse<T>(result, $"{name} must be one of: {string.Join(", ", values.Select(value => value.Word()))}");

    private static T? Refuse<T>(ArgumentResult result, string message)
        where T : struct
    {
        result.AddError(message);
        return null;
    }

    // To the daemon, an empty value means the whole grant or every owner. An unset shell variable must not ask for that.
    private static Option<T> NotBlank<T>(Option<T> option)
    {
        option.Validators.Add(result =>
        {
            if (result.Tokens.Any(token => NeedParser.IsBlank(token.Value)))
            {
                result.AddError($"{option.Name} is empty; give it a value, or leave it out");
            }
        });
        return option;
    }
}
