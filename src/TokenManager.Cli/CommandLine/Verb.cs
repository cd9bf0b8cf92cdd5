using System.CommandLine;

namespace TokenManager.Cli.CommandLine;

/// <summary>A command that can be run, unlike one that only groups subcommands.</summary>
internal abstract class Verb(string name, string description) : Command(name, description)
{
    /// <returns>The exit code.</returns>
    public abstract Task<int> RunAsync(Invocation call);

    public void Takes(params Symbol[] symbols)
    {
        foreach (var symbol in symbols)
        {
            if (symbol is Option option)
            {
                Add(option);
            }
            else
            {
                Add((Argument)symbol);
            }
        }
    }
}
