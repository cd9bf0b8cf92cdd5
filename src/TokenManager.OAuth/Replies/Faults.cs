using TokenManager.Core;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth;

/// <summary>What a request was for, which decides what a refusal means.</summary>
internal enum Purpose
{
    Refresh,
    Exchange,
    ClientToken,
    Login,
    Revocation,
}

/// <summary>Tells failures apart, and puts them into words.</summary>
internal static class Faults
{
    public static IssuerFault Of(FaultKind kind, string message) => new(kind, Text.Printable(message, 397));

    /// <summary>The fault in an answer that is not what was asked for.</summary>
    public static IssuerFault From(Answer answer, Purpose purpose, IssuerSettings settings) =>
        Of(KindOf(answer, purpose, settings), Describe(answer)) with
        {
            RetryAfter = answer.RetryAfter,
            Status = answer.Left ? answer.Status : null,
            HasErrorCode = answer.Error is not null,
            OutcomeUnknown = answer.Left && answer.Status switch
            {
                503 or (>= 300 and < 500) => false,
                >= 200 and < 300 => answer.Error is null or AuthorizeErrors.ServerError,
                _ => true,
            },
        };

    public static string Describe(Answer answer)
    {
        var start = $"{answer.Host} answered HTTP {answer.Status}";
        var fields = answer.Fields;
        var words = fields.Text("error_description") ?? fields.Text("error_summary") ?? fields.Text("message")
            ?? fields.Object("error").Text("message");
        var detail = words is null ? "" : $": {answer.Scrubber.Clean(words)}";
        return answer switch
        {
            { Error: not null } => $"{start}, {answer.Scrubber.Clean(fields.Text("error")!, 60)}{detail}",
            { Failure: { } failure } => $"{answer.Host} {failure}",
            { Redirect: { } target } =>
                $"{start}, a redirect to {answer.Scrubber.Clean(target.Authority, 80)}, which was not followed",
            { IsPage: true } => $"{start} with a web page, perhaps a proxy's, in place of an OAuth reply",
            { Body: "" } => $"{start} with an empty body",
            _ when words is not null => start + detail,

            // Anything with structure, or under a success, may hold a token that we failed to recognise.
            { IsSuccess: false } when !answer.Body.AsSpan().ContainsAny("{[=") =>
                $"{start}: {answer.Scrubber.Clean(answer.Body)}",
            _ => $"{start} with a body that is no OAuth reply",
        };
    }

    private static bool Says(Answer answer, string words) =>
        words.Split(':', 2, StringSplitOptions.TrimEntries) is [var error, .. var description]
        && error.Equals(answer.Error, StringComparison.OrdinalIgnoreCase)
        && (answer.Fields.Text("error_description") ?? "") is var said
        && description.All(start => said.StartsWith(start, StringComparison.OrdinalIgnoreCase));

    private static FaultKind KindOf(Answer answer, Purpose purpose, IssuerSettings settings) => (answer.Verdict, purpose) switch
    {
        (null, _) => FaultKind.Outage,
        (TokenErrors.InvalidGrant, Purpose.ClientToken) => FaultKind.ClientRejected,
        (TokenErrors.InvalidGrant, _) => FaultKind.GrantRejected,

        // RFC 8693's word for a subject token that will not do. One owner's token says nothing of the issuer's health.
        (TokenErrors.InvalidRequest, Purpose.Exchange) => FaultKind.GrantRejected,
        (_, Purpose.Refresh) when settings.DeadTokenErrors.Any(words => Says(answer, words)) => FaultKind.GrantRejected,
        (TokenErrors.AccessDenied or TokenErrors.ExpiredToken or "authorization_declined" or "invalid_token", Purpose.Login) =>
            FaultKind.GrantRejected,
        (TokenErrors.InvalidScope, _) => FaultKind.ScopeRejected,
        (TokenErrors.InvalidTarget or "invalid_resource", _) => FaultKind.AudienceRejected,
        (TokenErrors.UnsupportedGrantType, Purpose.Login) or ("unsupported_token_type", _) => FaultKind.Unsupported,
        (TokenErrors.InvalidClient or TokenErrors.UnauthorizedClient or TokenErrors.UnsupportedGrantType, _) =>
            FaultKind.ClientRejected,
        ("unauthorized", _) when answer.Status == 401 => FaultKind.ClientRejected,
        _ => FaultKind.Outage,
    };
}
