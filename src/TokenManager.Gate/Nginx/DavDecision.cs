namespace TokenManager.Gate.Nginx;

internal enum Overwrite
{
    Allowed,

    /// <summary>The token may only create.</summary>
    Forbidden,

    /// <summary>The client sent <c>If-None-Match: *</c>.</summary>
    Unwanted,
}

/// <summary>What the client is to be told.</summary>
/// <param name="Status">The HTTP status of a refusal, or 204 to let the request through.</param>
/// <param name="Error">RFC 6750's error code, if it has one for this.</param>
internal sealed record DavDecision(int Status, string Reason = "", string? Error = null)
{
    public static DavDecision Allowed { get; } = new(204);

    public static DavDecision AddSlashToPath { get; } = new(308) { AddSlashTo = "path" };

    public static DavDecision AddSlashToDestination { get; } = new(308) { AddSlashTo = "destination" };

    // RFC 6750 section 3.1: a client that sent no token gets no error code.
    public static DavDecision NoToken { get; } = new(401, "the request has no bearer token");

    public bool IsAllowed => Status == 204;

    /// <summary>For an upload: what NGINX is to do if the name is taken once the body has arrived.</summary>
    public Overwrite Overwrite { get; init; }

    /// <summary>Which name of a directory NGINX is to end with a slash, before it asks again.</summary>
    public string? AddSlashTo { get; private init; }

    /// <summary>The value of WWW-Authenticate, if there is to be one.</summary>
    public string? Challenge =>
        Error is not null ? $"Bearer realm=\"data\", error=\"{Error}\", error_description=\"{Quotable(Reason)}\""
        : Status == 401 ? "Bearer realm=\"data\""
        : null;

    public static DavDecision InvalidRequest(string reason) => new(400, reason, "invalid_request");

    public static DavDecision InsufficientScope(string reason) => new(403, reason, "insufficient_scope");

    public static DavDecision Rejected(Rejection rejection) => rejection.Reason == RejectionReason.KeysUnavailable
        ? new(503, rejection.Message)
        : new(401, rejection.Message, "invalid_token");

    /// <summary>Fit for a header, and short enough for NGINX's buffer.</summary>
    public static string Quotable(string text) => Printable.Quotable(text[..Math.Min(text.Length, 600)]);
}
