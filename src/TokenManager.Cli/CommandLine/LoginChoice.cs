using System.CommandLine;

namespace TokenManager.Cli.CommandLine;

/// <summary>Which login a command means. Every command that takes one takes it in these same ways.</summary>
internal sealed class LoginChoice
{
    private readonly Argument<string?> word = new("PROVIDER")
    {
        Description = "PROVIDER or PROVIDER/ROLE, as tokenctl providers lists them. Default: the site's",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<string> provider = OptionFactory.Text("--provider", "P", "The provider. Default: the site's");
    private readonly Option<string> role = OptionFactory.Text("--role", "R", "A role that tokenctl providers lists");
    private readonly Option<string> name = OptionFactory.CredentialName();

    /// <summary>For a command whose arguments are something else.</summary>
    public Option[] Options => [provider, role, name];

    public Symbol[] WithArgument => [word, .. Options];

    public bool NamesRole(Invocation call) => call.Has(role);

    /// <returns>Each part is empty if it is left to the daemon.</returns>
    public (string Provider, string Name) Read(Invocation call)
    {
        call.Exclude(role, name);
        var typed = call.Has(word) ? call.Get(word) : null;
        var parts = (typed ?? call.Text(provider)).Split('/', 2);
        var named = call.Get(role) ?? call.Text(name);
        return typed is not null && (call.Has(provider) || NeedParser.IsBlank(typed))
            ? throw call.Misuse(
                call.Has(provider) ? "name the provider once" : "PROVIDER is empty; give it a value, or leave it out")
            : parts is [_, ""] || (parts.Length > 1 && named != "") ? throw call.Misuse("name one role or credential")
            : (parts[0], parts.ElementAtOrDefault(1) ?? named);
    }
}
