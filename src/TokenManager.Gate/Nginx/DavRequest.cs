namespace TokenManager.Gate.Nginx;

/// <summary>A request that NGINX is about to serve, with the headers that decide what it does.</summary>
internal sealed record DavRequest(string Method, ServedPath Path)
{
    public string? Destination { get; init; }

    public string? Depth { get; init; }

    public string? IfMatch { get; init; }

    public string? IfNoneMatch { get; init; }

    /// <summary>True if answering may take as long as a directory is large.</summary>
    public bool MayReadDirectory => Method is "DELETE" or "COPY" or "MOVE";

    /// <summary>RFC 9110 section 13.1, which NGINX applies only to downloads.</summary>
    public bool PreconditionsHold(Entry entry)
    {
        bool Matches(string tags, bool weakly) => entry.Kind != EntryKind.Missing
            && tags.Split(',', StringSplitOptions.TrimEntries)
                .Any(tag => tag == "*" || tag == entry.ETag || (weakly && tag == $"W/{entry.ETag}"));

        return (IfMatch is null || Matches(IfMatch, weakly: false))
            && (IfNoneMatch is null || !Matches(IfNoneMatch, weakly: true));
    }
}
