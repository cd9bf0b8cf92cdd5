using TokenManager.OAuth.Http;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Replies;

/// <summary>What a request was for, which decides what a refusal means.</summary>
internal enum Purpose
{
    Refresh,
    Exchange,
    ClientToken,
    Login,
    Revocation,
    Introspection,
}

/// <summary>Tells failures apart, and puts them into words.</summary>
internal static class Faults
{
    /// <summary>Why a login was denied is shown once. Other reasons are stored and repeated, so they are short.</summary>
    public const int MaxLoginReason = Scrubber.MaxLimit;

    private const int MaxReason = 200;

    public static IssuerFault Of(FaultKind kind, string message, int maxReason = MaxReason) =>
        new(kind, Printable.Line(message, maxReason + 197));

    /// <summary>The fault in an answer that is not what was asked for.</summary>
    public static IssuerFault From(HttpResult answer, Purpose purpose, IssuerSettings settings)
    {
        var maxReason = purpose == Purpose.Login && answer.Verdict == TokenErrors.AccessDenied ? MaxLoginReason : MaxReason;
        return Of(Kind(answer, purpose, settings), Describe(answer, maxReason), maxReason) with
        {
            RetryAfter = answer.RetryAfter,
            Status = answer.WasSent ? answer.Status : null,
            HasErrorCode = answer.Error is not null,
            IsDenial = answer.Verdict == TokenErrors.AccessDenied,
            OutcomeUnknown = answer.WasSent && answer.Status switch
            {
                503 or (>= 300 and < 500) => false,
                >= 200 and < 300 => answer.Error is null or AuthorizeErrors.ServerError,
                _ => true,
            },
        };
    }

    public static string Describe(HttpResult answer, int maxReason = MaxReason)
    {
        var start = $"{answer.Host} answered HTTP {answer.Status}";
        var fields = answer.Fields;
        var words = fields.Text("error_description") ?? fields.Text("error_summary") ?? fields.Text("message")
            ?? fields.Object("error").Text("message");
        var detail = words is null ? "" : $": {answer.Scrubber.Clean(words, maxReason)}";
        return answer switch
        {
            { Error: not null } => $"{start}, {answer.Scrubber.Clean(fields.Text("error")!, 60)}{detail}",
            { Failure: { } failure } => $"{answer.Host} {failure}",
            { Redirect: { } target } =>
                $"{start}, a redirect to {answer.Scrubber.Clean(target.Authority, 80)}, which was not followed",
            { IsPage: true } => $"{start} with a web page, perhaps a proxy's, in place of an OAuth reply",
            { Body: "" } => $"{start} with an empty body",
            _ when words is not null => start + detail,

            // Quote only the plain text of an error. A structured or 2xx body may hold a token that we did not recognise.
            { IsSuccess: false } when !answer.Body.AsSpan().ContainsAny("{[=") =>
                $"{start}: {answer.Scrubber.Clean(answer.Body)}",
            _ => $"{start} with a body that is no OAuth reply",
        };
    }

    public static bool IsClientError(HttpResult answer, IssuerSettings settings) =>
        settings.ClientErrors.Any(entry => Matches(answer, entry));

    /// <param name="entry">One of dead_token_errors or client_errors.</param>
    private static bool Matches(HttpResult answer, string entry) =>
        answer.Error is null
            ? answer is { IsRefusal: true, IsPage: false } && entry.Trim() == $"{answer.Status}"
            : entry.Split(':', 2, StringSplitOptions.TrimEntries) is [var error, .. var description]
                && error.Equals(answer.Verdict, StringComparison.OrdinalIgnoreCase)
                && (answer.Fields.Text("error_description") ?? "") is var said
                && description.All(start => said.StartsWith(start, StringComparison.OrdinalIgnoreCase));

    private static FaultKind Kind(HttpResult answer, Purpose purpose, IssuerSettings settings) => (answer.Verdict, purpose) switch
    {
        _ when IsClientError(answer, settings) => FaultKind.ClientRejected,
        (TokenErrors.InvalidGrant, Purpose.ClientToken) => FaultKind.ClientRejected,
        (TokenErrors.InvalidGrant, _) => FaultKind.GrantRejected,

        // RFC 8693, IAM and OA4MP use these codes for an unacceptable subject token.
        (TokenErrors.InvalidRequest or "invalid_token", Purpose.Exchange) => FaultKind.GrantRejected,
        (_, Purpose.Refresh) when settings.DeadTokenErrors.Any(entry => Matches(answer, entry)) => FaultKind.GrantRejected,
        (TokenErrors.AccessDenied or TokenErrors.ExpiredToken or "authorization_declined" or "invalid_token", Purpose.Login) =>
            FaultKind.GrantRejected,
        (TokenErrors.InvalidScope, _) => FaultKind.ScopeRejected,
        (TokenErrors.InvalidTarget or "invalid_resource", _) => FaultKind.AudienceRejected,
        (TokenErrors.UnsupportedGrantType, Purpose.Login) or ("unsupported_token_type", _) => FaultKind.Unsupported,
        (TokenErrors.InvalidClient or TokenErrors.UnauthorizedClient or TokenErrors.UnsupportedGrantType, _) =>
            FaultKind.ClientRejected,

        // These requests involve no user, so a 401 is about the client. At IAM and OA4MP, others may be about the user.
        (not TokenErrors.AccessDenied, Purpose.ClientToken or Purpose.Revocation or Purpose.Introspection)
            when answer.Status == 401 => FaultKind.ClientRejected,
        _ => answer.IsRefusal ? FaultKind.Refused : FaultKind.Outage,
    };
}
