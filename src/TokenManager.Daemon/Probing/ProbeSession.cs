using System.Threading.Channels;
using Grpc.Core;
using Microsoft.Extensions.Logging;
using TokenManager.Core.Issuers;
using TokenManager.Daemon.Messages;
using TokenManager.Daemon.Platform;
using TokenManager.OAuth.Probing;

namespace TokenManager.Daemon.Probing;

/// <summary>
/// The messages of one probe's call. They are queued, so that a caller who stops reading cannot keep the login from being
/// revoked.
/// </summary>
internal sealed class ProbeSession(Name provider, ILogger log) : IProbeListener
{
    // Each code gets an answer in the queue, so this also bounds the queue.
    private const int MaxCodes = 100;

    private readonly Channel<V1.ProbeProviderResponse> queue = Channel.CreateUnbounded<V1.ProbeProviderResponse>();
    private volatile ILoginAttempt? login;

    public ChannelReader<V1.ProbeProviderResponse> Messages => queue.Reader;

    public void Found(ProbeFinding finding) => Send(new()
    {
        Finding = new V1.Finding
        {
            Check = finding.Trial,
            Verdict = finding.Verdict switch
            {
                ProbeVerdict.Ok => V1.Verdict.Ok,
                ProbeVerdict.Warning => V1.Verdict.Warning,
                _ => V1.Verdict.Failed,
            },
            Message = finding.Message,
            Remedy = finding.Remedy,
        },
    });

    public void LoginStarted(LoginAsk ask, ILoginAttempt attempt)
    {
        login = attempt;
        Send(new() { Prompt = Replies.LoginStarted(ask, attempt.Prompt) });
    }

    public void LoginLeft(string cause) => log.ProbeLoginLeft(provider, cause);

    /// <param name="section">The provider's settings as TOML; null if the probe failed.</param>
    public void End(string? section)
    {
        if (section is not null)
        {
            Send(new() { Settings = section });
        }

        queue.Writer.Complete();
    }

    public async Task ReadCodesAsync(IAsyncStreamReader<V1.ProbeProviderRequest> requests, CancellationToken cancellation)
    {
        for (var count = 0; count < MaxCodes && await requests.MoveNext(cancellation); count++)
        {
            var problem = login is { } waiting ? waiting.SubmitCode(requests.Current.Code) : "no login has begun yet";
            Send(new() { CodeProblem = problem ?? "" });
        }
    }

    private void Send(V1.ProbeProviderResponse message) => queue.Writer.TryWrite(message);
}
