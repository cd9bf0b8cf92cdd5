using static TokenManager.SciTokens.Permissions;

namespace TokenManager.Gate;

/// <summary>A request that NGINX is about to serve, with the headers that decide what it does.</summary>
internal sealed record DavRequest(string Method, ServedPath Path, string? Destination = null, string? Depth = null);

/// <summary>
/// Which permission each WebDAV method needs. The scopes are always judged before the files are looked at, so that a refusal
/// tells nothing of what lies outside the token's paths.
/// </summary>
internal sealed class DavRules(Verdict token, Func<ServedPath, Entry> find)
{
    public const string Methods = "GET, HEAD, PUT, DELETE, MKCOL, COPY, MOVE, PROPFIND, OPTIONS";

    public Answer Decide(DavRequest request) => request switch
    {
        { Method: "OPTIONS" } => Answer.Allowed,

        // NGINX itself refuses links when it opens a file, with no gap between the check and the use.
        { Method: "GET", Path.IsDirectory: false } => Need(Read, request.Path, "read") ?? Answer.Allowed,
        { Method: "HEAD", Path.IsDirectory: false } => NeedAny(request.Path) ?? Answer.Allowed,
        { Method: "PROPFIND", Depth: "0" } => NeedAny(request.Path) ?? Usable(request.Path) ?? Answer.Allowed,
        { Method: "GET" or "HEAD" or "PROPFIND" } => Need(Read, request.Path, "list") ?? Usable(request.Path) ?? Answer.Allowed,
        { Method: "PUT" } => Store(request.Path),
        { Method: "DELETE" } => Need(Modify, request.Path, "delete") ?? Usable(request.Path) ?? Answer.Allowed,
        { Method: "MKCOL" } => token.AllowsAnywhereIn(Create, request.Path.ScopePath)
            ? Usable(request.Path) ?? Answer.Allowed
            : Lacks("create", request.Path),
        { Method: "COPY" or "MOVE" } => ServedPath.FromDestination(request.Destination ?? "") is { } destination
            ? Transfer(request.Method, request.Path, destination)
            : Answer.InvalidRequest("Destination must be one URL or absolute path, with no query, dot segment or escaped slash"),
        _ => new(405, $"the method is not one of {Methods}"),
    };

    private static Answer Lacks(string deed, ServedPath path) => Answer.InsufficientScope($"the token may not {deed} {path}");

    private static Answer? Usable(ServedPath path, Entry entry) => entry switch
    {
        Entry.Link => new(403, $"{path} is a symbolic link or lies behind one, and links are not followed"),
        Entry.Hidden => new(500, $"tokengate is not allowed to look for {path}; it must be able to enter each directory"),

        // NGINX would drop the slash and act on the file, which a scope that ends in a slash does not cover.
        Entry.File when path.IsDirectory => new(409, $"{path} is a file, not a directory"),
        _ => null,
    };

    private Answer? Usable(ServedPath path) => Usable(path, find(path));

    private Answer? Need(Permissions permissions, ServedPath path, string deed) =>
        token.Allows(permissions, path.ScopePath) ? null : Lacks(deed, path);

    // In the WLCG profile, whoever may read, write or stage a file may ask for its size and time.
    private Answer? NeedAny(ServedPath path) =>
        token.Allows(Read, path.ScopePath) || token.Allows(Create, path.ScopePath) || token.Allows(Stage, path.ScopePath)
            ? null
            : Lacks("look at", path);

    private Answer Store(ServedPath path)
    {
        if (Need(Create, path, "create") is { } refusal)
        {
            return refusal;
        }

        var entry = find(path);
        return Usable(path, entry)
            ?? (token.Allows(Modify, path.ScopePath) ? Answer.Allowed
                : entry == Entry.Missing ? Answer.AllowedIfNew
                : Lacks("overwrite", path));
    }

    private Answer Transfer(string method, ServedPath from, ServedPath to)
    {
        var refusal = method == "COPY" ? Need(Read, from, "read")
            : token.AllowsRename(from.ScopePath, to.ScopePath) ? null
            : Answer.InsufficientScope($"the token may not move {from} to {to}");

        // NGINX would empty the source, or copy it into itself until the path is too long.
        return refusal
            ?? (from.Overlaps(to) ? new Answer(403, "the source and the destination are the same, or one is in the other") : null)
            ?? (Store(to) is { IsAllowed: false } unstorable ? unstorable : null)
            ?? Usable(from)
            ?? Answer.Allowed;
    }
}
