using System.CommandLine;
using Grpc.Core;
using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Logins;
using TokenManager.Cli.Tokens;

namespace TokenManager.Cli.TokenFiles;

internal sealed class GetVerb : Verb
{
    private readonly TokenOptions wanted = new();
    private readonly Option<string> output = OptionFactory.Text(
        "--out", "FILE", "The file. Default: where clients look for a token");
    private readonly Option<bool> keepFresh = OptionFactory.Flag("--keep-fresh", "Leave the file renewed until --stop");
    private readonly Option<bool> foreground = OptionFactory.Flag("--foreground", "With --keep-fresh: renew in this process");
    private readonly Option<bool> stop = OptionFactory.Flag("--stop", "Stop renewing the file");
    private readonly Option<bool> noLogin = OptionFactory.Flag("--no-login", "Exit 3 if a login is needed, as under cron");

    public GetVerb()
        : base("get", "Log in if need be, and put a token where clients find it") =>
        Takes([.. wanted.All, output, keepFresh, foreground, stop, noLogin]);

    public override async Task<int> RunAsync(Invocation call)
    {
        call.Exclude(stop, keepFresh, foreground);
        var (path, request) = (Path.GetFullPath(call.Get(output) ?? DiscoveredPath()), wanted.Read(call));
        var keeper = new FreshTokenFile(call, path);
        if (call.Get(stop))
        {
            Terminal.Print(await keeper.StopAsync() ? $"{path} is no longer renewed." : $"Nothing was renewing {path}.");
            return ExitCode.Done;
        }

        if (call.Get(foreground))
        {
            return call.Get(keepFresh) ? await keeper.KeepAsync(request) : throw call.Misuse("--foreground needs --keep-fresh");
        }

        OwnPlace.RequireOwnOrAbsent(path);
        var token = await GetAsync(call, request);

        // An earlier keeper would put its own token back at its next renewal.
        var wasKept = await keeper.StopAsync();
        keeper.Write(token);
        if (call.Get(keepFresh))
        {
            await keeper.StartInBackgroundAsync(request);
        }
        else if (wasKept)
        {
            Terminal.Warn($"{path} is no longer renewed", "add --keep-fresh to have this token renewed");
        }

        if (!string.IsNullOrWhiteSpace(Environment.GetEnvironmentVariable("BEARER_TOKEN")))
        {
            Terminal.Warn("BEARER_TOKEN is set, and clients take it in the place of the file", "run: unset BEARER_TOKEN");
        }

        var life = call.Get(keepFresh) ? "is kept fresh" : $"expires {Format.Relative(token.ExpiresAt, call.Now)}";
        Terminal.Print($"Your token is in {path}, and {life}.");
        return ExitCode.Done;
    }

    // The first place in WLCG bearer token discovery that is a file.
    private static string DiscoveredPath() => Json.OrNull(Environment.GetEnvironmentVariable("BEARER_TOKEN_FILE"))
        ?? Path.Join(Json.OrNull(Environment.GetEnvironmentVariable("XDG_RUNTIME_DIR")) ?? "/tmp", $"bt_u{Libc.geteuid()}");

    private async Task<AccessToken> GetAsync(Invocation call, GetCredentialTokenRequest request)
    {
        try
        {
            return (await call.CallAsync(call.Client.Credentials.GetCredentialTokenAsync, request)).Token;
        }
        catch (RpcException e)
            when (e.GetRefusal() is { Provider.Length: > 0 } refusal && refusal.NeedsLogin() && !call.Get(noLogin))
        {
            await Login.MendAsync(call, refusal, [request.Need], namesRole: wanted.NamesRole(call));
            return (await call.CallAsync(call.Client.Credentials.GetCredentialTokenAsync, request)).Token;
        }
    }
}
