using Duende.IdentityModel.Client;
using TokenManager.OAuth.Replies;
using TokenManager.OAuth.Requests;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Logins;

/// <summary>Polls until the user has answered, or the code has expired.</summary>
internal sealed class DeviceAttempt(IssuerClient client, LoginPrompt prompt, Parameters poll, TimeSpan interval, TimeSpan life)
    : ILoginAttempt
{
    private static readonly TimeSpan FirstWait = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan SlowDown = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan MaxBackOff = TimeSpan.FromSeconds(30);

    private readonly long started = client.Time.GetTimestamp();

    public LoginPrompt Prompt => prompt;

    private TimeSpan Remaining => life - client.Time.GetElapsedTime(started);

    public string? SubmitCode(string pasted) => "this login takes its code in the browser, not here";

    public async Task<IssuerReply> CompleteAsync(CancellationToken cancellation)
    {
        var (pace, wait) = (interval, Spans.Min(interval, FirstWait));
        IssuerFault? outage = null;
        while (wait < Remaining)
        {
            await Task.Delay(wait, client.Time, cancellation);

            // Not cancelled: the issuer hands the tokens out once, and whoever cancels must get the chance to revoke them.
            var posted = await client.PostTokenAsync(poll, CancellationToken.None);
            var reply = client.Read(posted, Purpose.Login);
            if (reply is not { RefreshToken: null, Fault: { Kind: FaultKind.Outage or FaultKind.Refused } fault })
            {
                return reply;
            }

            switch (posted.Answer)
            {
                // Pelican's OA4MP says consent_required until the user has clicked.
                case { Error: TokenErrors.AuthorizationPending or TokenErrors.SlowDown or "consent_required" } answer:
                    pace += answer.Error == TokenErrors.SlowDown ? SlowDown : TimeSpan.Zero;
                    (wait, outage) = (pace, null);
                    break;
                case null or { Verdict: AuthorizeErrors.ServerError or AuthorizeErrors.TemporarilyUnavailable }:
                case { Verdict: null, IsReadable: false }:
                    (wait, outage) = (Spans.Max(pace, ExponentialBackoff.Delay(wait, MaxBackOff, earlierFailures: 1)), fault);
                    break;
                default:
                    return reply;
            }

            wait = Spans.Max(wait, fault.RetryAfter ?? TimeSpan.Zero);
        }

        await Task.Delay(Spans.Max(Remaining, TimeSpan.Zero), client.Time, cancellation);
        return new IssuerReply
        {
            Fault = outage ?? Faults.Of(FaultKind.GrantRejected, $"the login at {client.Host} was not approved in time"),
        };
    }
}
