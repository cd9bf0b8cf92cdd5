using System.CommandLine;
using System.CommandLine.Completions;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Completions;

/// <summary>
/// Scripts made from the tree of commands, so that they cannot drift from it. Each finds the command that has been typed so far,
/// then offers the values of the option before the cursor, or else that command's words and options.
/// </summary>
internal sealed class CompletionScript(Command root)
{
    private readonly List<Command> commands = [.. Walk(root)];

    private IEnumerable<string> Paths => commands.Skip(1).Select(command => $"'{Usage.PathOf(command)}'");

    public string For(Shell shell) => shell switch
    {
        Shell.Bash => Bash(),
        Shell.Zsh => Zsh(),
        _ => Fish(),
    };

    private static IEnumerable<Command> Walk(Command command) => command.Subcommands.SelectMany(Walk).Prepend(command);

    private static IEnumerable<string> Choices(Symbol symbol) =>
        symbol.GetCompletions(CompletionContext.Empty).Select(c => c.Label);

    private static IEnumerable<string> WordsOf(Command command) =>
        command.Subcommands.Select(verb => verb.Name).Concat(command.Arguments.SelectMany(Choices));

    private static bool TakesValue(Option option) => option.Arity.MinimumNumberOfValues > 0;

    private static bool TakesFile(Option option) => option.HelpName is "FILE" or "PATH";

    private static bool TakesFile(Command command) => command.Arguments.Any(argument => argument.Name == "FILE");

    private string Bash() => $$"""
        # shellcheck shell=bash
        _tokenctl() {
          local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]} at=tokenctl word offers='' files=''
          for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
            case "$at $word" in
              *' --') compopt -o default; return ;;
              {{string.Join('|', Paths)}}) at="$at $word" ;;
            esac
          done
          case "$at $previous" in
        {{Cases()}}
          esac
          [[ -n $files ]] && compopt -o default
          mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$current")
          [[ $current == -* ]] || mapfile -t COMPREPLY < <(compgen -W "${COMPREPLY[*]}" -X '-*')
        }
        complete -F _tokenctl tokenctl
        """;

    private string Zsh() => $$"""
        #compdef tokenctl
        _tokenctl() {
          local previous=${words[CURRENT-1]} at=tokenctl word offers='' files=''
          for word in "${(@)words[2,CURRENT-1]}"; do
            case "$at $word" in
              *' --') _files; return ;;
              {{string.Join('|', Paths)}}) at="$at $word" ;;
            esac
          done
          case "$at $previous" in
        {{Cases()}}
          esac
          [[ $PREFIX == -* ]] && compadd -- ${=offers} || compadd -- ${${=offers}:#-*} || { [[ -n $files ]] && _files }
        }
        if [[ $funcstack[1] == _tokenctl ]]; then _tokenctl "$@"; else compdef _tokenctl tokenctl; fi
        """;

    // Deeper commands come first, because a parent's pattern would match them too.
    private string Cases() => string.Join('\n', Enumerable.Reverse(commands).SelectMany(command =>
    {
        var (path, options) = (Usage.PathOf(command), Usage.OptionsOf(command).ToList());
        static string Case(string pattern, IEnumerable<string> offers, bool files) =>
            $"    {pattern}) offers='{string.Join(' ', offers)}'{(files ? " files=1" : "")} ;;";
        return options.Where(TakesValue).Select(option => Case($"'{path} {option.Name}'", Choices(option), TakesFile(option)))
            .Append(Case($"'{path} '*", WordsOf(command).Concat(options.Select(option => option.Name)), TakesFile(command)));
    }));

    private string Fish() => $$"""
        function __tokenctl_at
          set -l at tokenctl
          for word in (commandline -opc)[2..-1]
            test "$word" = --; and set at --; and break
            contains -- "$at $word" {{string.Join(' ', Paths)}}; and set at "$at $word"
          end
          test "$at" = "$argv[1]"
        end
        complete -c tokenctl -n 'not __tokenctl_at --' -f
        {{string.Join('\n', commands.SelectMany(FishLines))}}
        """;

    private static IEnumerable<string> FishLines(Command command)
    {
        static string About(Symbol symbol) => $"-d '{symbol.Description!.Replace("'", @"\'", StringComparison.Ordinal)}'";
        static string Value(Option option) =>
            !TakesValue(option) ? "" : TakesFile(option) ? " -r -F" : $" -x -a '{string.Join(' ', Choices(option))}'";
        string[] lines =
        [
            .. command.Subcommands.Select(verb => $"-a {verb.Name} {About(verb)}"),
            .. command.Arguments.SelectMany(Choices).Select(word => $"-a {word}"),
            .. Usage.OptionsOf(command).Select(option => $"-l {option.Name[2..]}{Value(option)} {About(option)}"),
            .. TakesFile(command) ? ["-F"] : Array.Empty<string>(),
        ];
        return lines.Select(line => $"complete -c tokenctl -n '__tokenctl_at \"{Usage.PathOf(command)}\"' {line}");
    }
}
