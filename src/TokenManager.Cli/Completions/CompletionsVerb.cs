using System.CommandLine;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Completions;

internal enum Shell
{
    Bash,
    Zsh,
    Fish,
}

internal sealed class CompletionsVerb : Verb
{
    private readonly Argument<Shell?> shell = OptionFactory.ChoiceWord("SHELL", "The shell", Enum.GetValues<Shell>());
    private readonly Command root;

    public CompletionsVerb(Command root)
        : base("completions", "Print a completion script for a shell")
    {
        this.root = root;
        Takes(shell);
    }

    public override Task<int> RunAsync(Invocation call)
    {
        Terminal.Out.WriteLine(new CompletionScript(root).For(call.Get(shell)!.Value));
        return Task.FromResult(ExitCode.Done);
    }
}
