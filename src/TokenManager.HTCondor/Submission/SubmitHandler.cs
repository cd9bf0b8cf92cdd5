using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Submission;

/// <summary>
/// The bridge's side of a submission: checks what the job asks for, and makes the files that HTCondor will look for.
/// </summary>
internal sealed class SubmitHandler(TokenFileRegistry registry, NodeSurvey nodes, TokenManagerClient daemon, TimeProvider time)
{
    /// <summary>As the storer's first argument: the job is to be queued even if it cannot have its tokens for now.</summary>
    public const string AcceptHeld = "--accept-held";

    /// <returns>Warnings for the owner.</returns>
    public async Task<IEnumerable<string>> ServeAsync(string owner, string[] arguments, CancellationToken cancellation)
    {
        var acceptHeld = arguments is [AcceptHeld, ..];
        var requests = Array.ConvertAll(acceptHeld ? arguments[1..] : arguments, ServiceRequest.Parse);
        var status = await registry.StatusAsync(cancellation);
        return requests switch
        {
            [] => [],
            [{ IsStrict: true } only] => status.TicketAddress == ""
                ? throw new RefusedException(PoolCheck.NoListener)
                : await ServeStrictAsync(owner, only, acceptHeld, cancellation),
            _ when Array.Exists(requests, request => request.IsStrict) => throw new BadInputException(
                "a strict job cannot also have tokens of use_oauth_services, which last for the whole job",
                "remove that line, and use execute_token"),
            { Length: > TokenName.MaxTokensOfJob } => throw new BadInputException(
                $"a job may have at most {TokenName.MaxTokensOfJob} tokens",
                "put the scopes for one service and audience in one token"),
            _ => await ServeCompatibleAsync(owner, requests, acceptHeld, cancellation),
        };
    }

    private static TokenName NameOf(string owner, ServiceRequest request) => TokenName.Parse(owner, request.Token)
        ?? throw new BadInputException(
            $"{Printable.Line(request.Token, 80)} of {owner} cannot be the name of a token's file",
            "use at most 100 letters, digits and - for a service and its handle");

    private async Task<IEnumerable<string>> ValidateAsync(
        string owner, Declaration declaration, bool acceptHeld, CancellationToken cancellation)
    {
        try
        {
            return await daemon.ValidateAsync(owner, declaration, time, cancellation);
        }
        catch (RpcException e) when (acceptHeld && e.GetRefusal().CanBeWaitedOut())
        {
            return [];
        }
    }

    private async Task<IEnumerable<string>> ServeStrictAsync(
        string owner, ServiceRequest request, bool acceptHeld, CancellationToken cancellation)
    {
        var warnings = await ValidateAsync(owner, StrictNeeds.Parse(request.Options), acceptHeld, cancellation);

        // From version 25 on, condor_submit asks the credd for this file. The schedd then takes the service out of the job.
        var name = NameOf(owner, request);
        registry.Directory.PutOffSweep(name);
        registry.Directory.Write(name, CredentialDirectory.Top, "{}\n"u8);
        return nodes.Mismatch is { } mismatch ? warnings.Append(mismatch.ToLine()) : warnings;
    }

    private bool IsOwnersToken(string owner, ServiceRequest request) =>
        TokenName.Parse(owner, request.Token) is { } name && new OwnersToken(name, registry).PrepareForJob();

    private async Task<IEnumerable<string>> ServeCompatibleAsync(
        string owner, ServiceRequest[] requests, bool acceptHeld, CancellationToken cancellation)
    {
        var (files, declaration) = (new List<TokenFile>(), new Declaration());
        try
        {
            foreach (var request in requests.Where(request => !IsOwnersToken(owner, request)))
            {
                var provider = registry.Providers.Serving(request.Service) ?? throw new BadInputException(
                    $"there is no OAuth service named {Printable.Line(request.Service, 80)} on this host",
                    $"use one of: {string.Join(' ', registry.Providers.Select(known => known.Name))}; "
                        + "or store a token of your own, with: condor_store_cred add-oauth -s SERVICE -i FILE");
                files.Add(registry.Take(NameOf(owner, request)) ?? throw new BadInputException(
                    $"an owner may have at most {TokenFileRegistry.MaxFilesOfOwner} token files",
                    "remove some with: condor_store_cred delete-oauth -s SERVICE -H HANDLE"));
                declaration.Execute.Add(await files[^1].ChooseAsync(request.ToNeed(provider.Name), request.Handle, cancellation));
            }

            if (files is [])
            {
                return [];
            }

            // All together, so that the login command in a refusal covers them all.
            var warnings = await ValidateAsync(owner, declaration, acceptHeld, cancellation);
            await Task.WhenAll(files.Zip(declaration.Execute, (file, need) => file.ReserveAsync(need, acceptHeld, cancellation)));
            return warnings;
        }
        finally
        {
            registry.Return(files);
        }
    }
}
