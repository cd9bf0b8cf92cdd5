using System.CommandLine;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Operating;

internal sealed class RevokeVerb : Verb
{
    private readonly Option<string> owner = OptionFactory.Text("--owner", "ACCOUNT", "This owner's credentials");
    private readonly Option<string> provider = OptionFactory.Text("--provider", "P", "The credentials at this provider");
    private readonly Option<bool> force = OptionFactory.Flag(
        "--force", "Delete each credential even if its issuer cannot be told");

    public RevokeVerb()
        : base("revoke", "Revoke and delete an owner's or a provider's credentials (operators)") => Takes(owner, provider, force);

    public override async Task<int> RunAsync(Invocation call)
    {
        if (!call.Has(owner) && !call.Has(provider))
        {
            throw call.Misuse("say whose credentials, with --owner, --provider or both");
        }

        var request = new RevokeCredentialsRequest
        {
            Owner = call.Text(owner),
            Provider = call.Text(provider),
            Force = call.Get(force),
        };
        var reply = await call.CallAsync(call.Client.Operator.RevokeCredentialsAsync, request, noDeadline: true);
        if (reply is { Deleted: 0, Kept: 0 })
        {
            await call.RefuseUnknownProviderAsync(request.Provider);
        }

        Terminal.Warn(reply.Warnings);
        Terminal.Print($"Deleted {Format.Count(reply.Deleted, "credential")}.");
        return reply.Kept == 0 ? ExitCode.Done : Terminal.Fail(
            ExitCode.TryLater,
            $"kept {Format.Count(reply.Kept, "credential")} whose issuer could not be told",
            "try again later, or add --force to delete without telling it");
    }
}
