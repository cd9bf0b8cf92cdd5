namespace TokenManager.OAuth.Http;

/// <summary>The outcome of one HTTP request. It is not a record, because a record's ToString would print the body.</summary>
internal sealed class HttpResult
{
    public required string Host { get; init; }

    /// <summary>The HTTP status, or zero if no response arrived.</summary>
    public int Status { get; init; }

    /// <summary>As much of the body as came.</summary>
    public string Body { get; init; } = "";

    public required LenientJson Fields { get; init; }

    /// <summary>Why no answer came, or no whole one, as words to follow the host's name.</summary>
    public string? Failure { get; init; }

    /// <summary>False only if the request was certainly never sent.</summary>
    public bool WasSent { get; init; }

    public required DateTimeOffset SentAt { get; init; }

    public required DateTimeOffset ReceivedAt { get; init; }

    /// <summary>The time by the issuer's clock.</summary>
    public DateTimeOffset? Date { get; init; }

    public TimeSpan? RetryAfter { get; init; }

    public Uri? Redirect { get; init; }

    /// <summary>Knows the secrets of the request and of the answer.</summary>
    public required Scrubber Scrubber { get; init; }

    public bool IsSuccess => Status is >= 200 and < 300;

    /// <summary>True for a 2xx response whose body was parsed to its end.</summary>
    public bool IsReadable => IsSuccess && Fields.IsWhole;

    public bool IsPage => Body.StartsWith('<');

    /// <summary>The OAuth error code, whatever the status.</summary>
    public string? Error => Fields.Text("error")?.Trim().ToLowerInvariant();

    /// <summary>
    /// The error code of a 2xx response or a refusal. Other statuses show an outage, so their codes are ignored.
    /// </summary>
    public string? Verdict => IsSuccess || IsRefusal ? Error : null;

    /// <summary>A 4xx that is about the request, and not about a proxy's password or the issuer's load.</summary>
    public bool IsRefusal => Status is >= 400 and < 500 and not (407 or 408 or 429);

    // A Date is cut to whole seconds.
    public TimeSpan? ClockSkew => Date - ReceivedAt + TimeSpan.FromSeconds(0.5);
}
