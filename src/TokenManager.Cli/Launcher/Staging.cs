using TokenManager.Cli.CommandLine;
using TokenManager.Cli.Jobs;
using TokenManager.Kit.Transfer;

namespace TokenManager.Cli.Launcher;

/// <summary>Moves a job's inputs into the working folder and its outputs away, with a progress bar on a terminal.</summary>
internal sealed class Staging
{
    private readonly Invocation call;
    private readonly List<(string Url, string Path)> inputs;
    private readonly List<JobOutput> outputs;

    public Staging(Invocation call, IEnumerable<string> inputs, List<JobOutput> outputs)
    {
        (this.call, this.outputs) = (call, outputs);
        this.inputs = [.. inputs.Distinct().Select(url => (url, LocalNames.Of(DataUrl.Parse(url))))];
        if (this.inputs.CountBy(input => input.Path).FirstOrDefault(count => count.Value > 1).Key is { } twice)
        {
            throw call.Misuse($"two inputs would both be saved as {twice}; stage in their directories instead");
        }
    }

    public bool HasInputs => inputs.Count > 0;

    public bool HasOutputs => outputs.Count > 0;

    public Task FetchAsync(TransferTokens tokens) => HasInputs
        ? RunAsync("Staging in", tokens, engine => engine.DownloadAsync(inputs, call.Cancellation))
        : Task.CompletedTask;

    public Task SendAsync(TransferTokens tokens) => HasOutputs
        ? RunAsync("Staging out", tokens, engine => engine.UploadAsync(outputs.Select(o => (o.Url, o.File)), call.Cancellation))
        : Task.CompletedTask;

    private async Task RunAsync(string title, TransferTokens tokens, Func<TransferEngine, Task> move)
    {
        var federations = await FederationsAsync();
        var settings = new TransferSettings("run the job again") { Federations = federations, MovesDirectories = true };
        using var engine = new TransferEngine(tokens, settings, call.Time);
        using var bar = new ProgressBar(title, engine.Progress, call.Time);
        await move(engine);
    }

    // Public data has no token that would say where its federation is.
    private async Task<List<Storage>> FederationsAsync()
    {
        if (!inputs.Exists(input => DataUrl.Parse(input.Url).IsInFederation))
        {
            return [];
        }

        var site = await call.CallAsync(call.Client.Credentials.ListProvidersAsync, new ListProvidersRequest());
        var all = site.Providers.SelectMany(provider => provider.Storage).Concat(site.Federations);
        return [.. all.Where(storage => storage.Federation != "")];
    }
}
