using System.CommandLine;
using System.Text.Json.Nodes;
using TokenManager.Cli.CommandLine;
using TokenManager.SciTokens;

namespace TokenManager.Cli.Tokens;

internal sealed class InspectVerb : Verb
{
    private readonly Argument<string?> file = new("FILE")
    {
        Description = "A file that holds the token; - is standard input. Default: WLCG bearer token discovery",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<bool> json = OptionFactory.Json();

    public InspectVerb()
        : base("inspect", "Show a token's claims, without verifying it") => Takes(file, json);

    public override Task<int> RunAsync(Invocation call)
    {
        var (token, source) = call.Get(file) is { } path
            ? (TokenInput.ReadAccessToken(path, mustBePrivate: false), path == "-" ? "standard input" : path)
            : Discover();
        var (header, claims) = TokenClaims.Decode(token, source);
        if (call.Get(json))
        {
            Json.Print(new JsonObject { ["source"] = source, ["verified"] = false, ["header"] = header, ["claims"] = claims });
        }
        else
        {
            Terminal.Say($"The token from {source} says this. Its signature was not verified.");
            TokenClaims.Describe(header, claims, Terminal.Screen, call.Now).Print();
        }

        return Task.FromResult(ExitCode.Done);
    }

    private static (string Token, string Source) Discover() =>
        BearerToken.TryDiscover(out var found, out var problem)
            ? (found.Reveal(), found.Source)
            : throw new BadInputException(problem, "name a file, or pipe a token to: tokenctl inspect -");
}
