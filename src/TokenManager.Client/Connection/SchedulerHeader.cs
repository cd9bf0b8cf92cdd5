namespace TokenManager.Client;

/// <summary>Names a scheduler in each call that does not name one itself.</summary>
internal sealed class SchedulerHeader(Func<string?> scheduler) : DelegatingHandler
{
    private const string Header = "tokenmanager-scheduler";

    private readonly Lazy<string?> name = new(scheduler);

    protected override Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        if (name.Value is { Length: > 0 } value && !request.Headers.Contains(Header))
        {
            // Escaping leaves a valid name unchanged. The daemon refuses an invalid one, with an explanation.
            request.Headers.Add(Header, Uri.EscapeDataString(value));
        }

        return base.SendAsync(request, cancellationToken);
    }
}
