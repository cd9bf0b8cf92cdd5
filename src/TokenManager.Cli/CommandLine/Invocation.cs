using System.CommandLine;
using Grpc.Core;

namespace TokenManager.Cli.CommandLine;

/// <summary>One run of a verb: its parsed command line, and its connection to the daemon.</summary>
internal sealed class Invocation(ParseResult parsed, string? socket, TimeSpan timeout, TimeProvider time) : IDisposable
{
    // At 250 ms each, the retries take ten seconds.
    private const int MostRetries = 40;

    private TokenManagerClient? client;
    private bool reached;

    public TokenManagerClient Client => client ??= new TokenManagerClient(socket, time) { Scheduler = Scheduler };

    /// <summary>The scheduler to speak as, for an account that is several.</summary>
    public string? Scheduler { get; init; }

    public TimeProvider Time => time;

    public DateTimeOffset Now => time.GetUtcNow();

    /// <summary>The deadline for a call that starts now.</summary>
    public DateTime Deadline => (Now + timeout).UtcDateTime;

    /// <summary>Cancels calls and prompts. Only the launcher sets it: in other verbs a signal ends the process.</summary>
    public CancellationToken Cancellation { get; set; }

    public bool WaitsForRestart { get; set; } = true;

    /// <summary>True once a call has been retried. Its first attempt may have taken effect.</summary>
    public bool HasRepeated { get; private set; }

    /// <summary>The words after the first --.</summary>
    public IEnumerable<string> AfterDashes => parsed.Tokens.Select(token => token.Value).SkipWhile(word => word != "--").Skip(1);

    public T? Get<T>(Option<T> option) => parsed.GetValue(option);

    public T Get<T>(Argument<T> argument) => parsed.GetValue(argument)!;

    /// <summary>The option's value, or an empty string, which the protos use for an absent one.</summary>
    public string Text(Option<string> option) => parsed.GetValue(option) ?? "";

    public string[] All(Option<string[]> option) => parsed.GetValue(option) ?? [];

    public bool Has(Option option) => parsed.GetResult(option) is { Implicit: false };

    public bool Has(Argument argument) => parsed.GetResult(argument) is { Tokens.Count: > 0 };

    /// <summary>
    /// Passes the work through. If it takes over two seconds, this says what it waits for, unless that is null.
    /// </summary>
    public async Task SayIfSlowAsync(Task work, Func<string?> what)
    {
        await work.WaitAsync(TimeSpan.FromSeconds(2), time).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!work.IsCompleted && what() is { } awaited)
        {
            Terminal.Say($"Waiting for {awaited}...");
        }

        await work;
    }

    public BadInputException Misuse(string message) => Usage.Error(parsed.CommandResult.Command, message);

    /// <summary>Refuses the option together with any of the others.</summary>
    public void Exclude(Option option, params Option[] others)
    {
        if (Has(option) && others.FirstOrDefault(Has) is { } other)
        {
            throw Misuse($"{option.Name} cannot be used with {other.Name}");
        }
    }

    /// <summary>Makes a call, and repeats it if a restart of the daemon cuts it short. Every write is safe to repeat.</summary>
    /// <param name="noDeadline">For a call that waits for a person, or for many calls to an issuer.</param>
    public async Task<TReply> CallAsync<TRequest, TReply>(
        Func<TRequest, CallOptions, AsyncUnaryCall<TReply>> method, TRequest request, bool noDeadline = false)
    {
        for (var retries = 0; retries < MostRetries; retries++)
        {
            try
            {
                return await CallOnceAsync(method, request, noDeadline);
            }
            catch (RpcException e) when (MayBeRestarting(e.GetConnectionFault()))
            {
                reached = HasRepeated = true;
                await Task.Delay(TimeSpan.FromMilliseconds(250), time, Cancellation);
            }
        }

        return await CallOnceAsync(method, request, noDeadline);
    }

    /// <summary>
    /// Call when --provider matched nothing, so that a typing error does not look like an empty result. The daemon cannot
    /// refuse the name itself, because a provider that has left the configuration may still have credentials and jobs.
    /// </summary>
    public async Task RefuseUnknownProviderAsync(string provider)
    {
        var status = provider == "" ? null : await CallAsync(Client.Status.GetStatusAsync, new GetStatusRequest());
        if (status?.Providers.Select(known => known.Name).ToList() is { } names && !names.Contains(provider))
        {
            throw new BadInputException(
                $"the daemon has no provider named {provider}",
                names.Count == 0 ? "ask the operator to add it" : $"use one of: {string.Join(", ", names)}");
        }
    }

    /// <summary>Yields the items, and calls <see cref="RefuseUnknownProviderAsync"/> if there are none.</summary>
    public async IAsyncEnumerable<T> UnlessUnknownProvider<T>(IAsyncEnumerable<T> items, string provider)
    {
        var any = false;
        await foreach (var item in items)
        {
            any = true;
            yield return item;
        }

        await RefuseUnknownProviderAsync(any ? "" : provider);
    }

    /// <summary>The items of a paged list, each page fetched only when the one before has been used.</summary>
    public static async IAsyncEnumerable<T> PagesAsync<T>(Func<string, Task<(IEnumerable<T> Items, string Next)>> page)
    {
        var next = "";
        do
        {
            (var items, next) = await page(next);
            foreach (var item in items)
            {
                yield return item;
            }
        }
        while (next != "");
    }

    public void Dispose() => client?.Dispose();

    private async Task<TReply> CallOnceAsync<TRequest, TReply>(
        Func<TRequest, CallOptions, AsyncUnaryCall<TReply>> method, TRequest request, bool noDeadline)
    {
        try
        {
            var options = new CallOptions(deadline: noDeadline ? null : Deadline, cancellationToken: Cancellation);
            using var call = method(request, options);
            await (noDeadline ? call.ResponseAsync : SayIfSlowAsync(call.ResponseAsync, () => AwaitedBy(request)));
            var reply = await call;
            reached = true;
            return reply;
        }
        catch (RpcException) when (Cancellation.IsCancellationRequested)
        {
            throw new OperationCanceledException(Cancellation);
        }
    }

    // A script's log should not gain a line each time that a busy host is slow to start a call that no issuer is asked in.
    private static string? AwaitedBy<TRequest>(TRequest request) => request switch
    {
        GetCredentialTokenRequest or GetTokenRequest => "a token from the issuer",
        StartLoginRequest or ImportCredentialRequest or LogoutRequest => "the issuer",
        _ => Terminal.IsInteractive ? "the daemon" : null,
    };

    private bool MayBeRestarting(ConnectionFault fault) =>
        WaitsForRestart && (fault == ConnectionFault.Lost || (reached && fault == ConnectionFault.NotRunning));
}
