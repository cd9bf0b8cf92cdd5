using static TokenManager.SciTokens.Permissions;

namespace TokenManager.Gate.Nginx;

/// <summary>
/// Which permission each WebDAV method needs. The scopes are always judged before the files are looked at, so that a refusal
/// tells nothing of what lies outside the token's paths.
/// </summary>
internal sealed class DavRules(Verdict token, FileTree files, CancellationToken cancellation = default)
{
    public const string Methods = "GET, HEAD, PUT, DELETE, MKCOL, COPY, MOVE, PROPFIND, OPTIONS";

    private readonly DavHazards hazards = new(files, cancellation);

    /// <exception cref="IOException">The gate may not look where it must.</exception>
    public DavDecision Decide(DavRequest request) => request switch
    {
        { Method: "OPTIONS" } => DavDecision.Allowed,

        // NGINX itself refuses links when it opens a file, with no gap between the check and the use.
        { Method: "GET", Path.IsDirectory: false } when Allows(Read, request.Path) => DavDecision.Allowed,
        { Method: "HEAD", Path.IsDirectory: false } when MayStat(request.Path) => DavDecision.Allowed,
        { Method: "GET" } => Get(request.Path),
        { Method: "HEAD" } or { Method: "PROPFIND", Depth: null or "0" } => Stat(request.Path),
        { Method: "PROPFIND", Depth: "1" } => StatOrList(request.Path),
        { Method: "PROPFIND" } => new(403, "a whole tree is not listed; send Depth: 0 or Depth: 1"),
        { Method: "PUT" } => Put(request),
        { Method: "DELETE" } => Delete(request),
        { Method: "MKCOL" } => token.AllowsAnywhereIn(Create, request.Path.ScopePath)
            ? hazards.CheckPath(request.Path) ?? DavDecision.Allowed
            : Lacks("create", request.Path),
        { Method: "COPY" or "MOVE" } => ServedPath.FromDestination(request.Destination ?? "") is { } destination
            ? Transfer(request, destination)
            : DavDecision.InvalidRequest(
                "Destination must be one URL or absolute path, with no query, dot segment or escaped slash"),
        _ => new(405, $"the method is not one of {Methods}"),
    };

    public bool MayList(ServedPath directory) => Allows(Read, directory.AsDirectory());

    private static DavDecision Lacks(string action, ServedPath path) =>
        DavDecision.InsufficientScope($"the token may not {action} {path}");

    private static DavDecision? Unmet(DavRequest request, Entry entry) =>
        request.PreconditionsHold(entry) ? null : new(412, $"{request.Path} does not meet If-Match or If-None-Match");

    private bool Allows(Permissions permissions, ServedPath path) => token.Allows(permissions, path.ScopePath);

    private bool AllowsTree(Permissions permissions, ServedPath path) => token.AllowsEverywhereIn(permissions, path.ScopePath);

    // In the WLCG profile, whoever may read, write or stage a file may ask for its size, time and checksum.
    private bool MayStat(ServedPath path) => Allows(Read, path) || Allows(Create, path) || Allows(Stage, path);

    /// <summary>The path with a slash at its end if it names a directory, since most clients leave that slash out.</summary>
    private ServedPath Completed(ServedPath path) => files.Find(path).Kind == EntryKind.Directory ? path.AsDirectory() : path;

    private DavDecision Get(ServedPath path) => MayList(path) && (path.IsDirectory || Completed(path).IsDirectory)
        ? hazards.CheckPath(path) ?? DavDecision.Allowed
        : Lacks(path.IsDirectory ? "list" : "read", path);

    // A token that may create a directory may also ask whether it exists.
    private DavDecision Stat(ServedPath path)
    {
        var directory = path.AsDirectory();
        var isAllowed = MayStat(path)
            || ((MayStat(directory) || token.AllowsAnywhereIn(Create, directory.ScopePath))
                && files.Find(path).Kind is EntryKind.Directory or EntryKind.Missing);
        return isAllowed ? hazards.CheckPath(path) ?? DavDecision.Allowed : Lacks("look at", path);
    }

    // rclone sends Depth: 1 to stat one name, and adds a slash when it wants a listing. A stat of a directory looks like an empty
    // listing, so it is refused to a token that may delete that directory but may not list it.
    private DavDecision StatOrList(ServedPath path) => Stat(path) switch
    {
        { IsAllowed: true } when files.Find(path).Kind == EntryKind.Directory
            && !MayList(path) && (path.IsDirectory || Allows(Modify, path.AsDirectory())) => Lacks("list", path),
        var answer => answer,
    };

    private DavDecision Put(DavRequest request)
    {
        var path = request.Path;
        var overwrite = request.IfNoneMatch == "*" ? Overwrite.Unwanted
            : Allows(Modify, path) ? Overwrite.Allowed
            : Overwrite.Forbidden;
        return !Allows(Create, path)
            ? Lacks("create", path)
            : hazards.CheckPath(path) ?? Unmet(request, files.Find(path)) ?? MayNotReplace(path)
                ?? DavDecision.Allowed with { Overwrite = overwrite };
    }

    private DavDecision? MayNotReplace(ServedPath path) =>
        AllowsTree(Modify, path) || files.Find(path).Kind == EntryKind.Missing ? null : Lacks("overwrite", path);

    private DavDecision Delete(DavRequest request)
    {
        var path = request.Path;
        return !AllowsTree(Modify, path.AsDirectory()) ? Lacks("delete", path)
            : Completed(path).IsDirectory != path.IsDirectory ? DavDecision.AddSlashToPath
            : !AllowsTree(Modify, path) ? Lacks("delete", path)
            : hazards.CheckDelete(path) ?? Unmet(request, files.Find(path)) ?? DavDecision.Allowed;
    }

    private DavDecision Transfer(DavRequest request, ServedPath to)
    {
        var (from, isMove) = (request.Path, request.Method == "MOVE");
        DavDecision? Forbidden(ServedPath source, ServedPath target) =>
            isMove && !token.AllowsRename(source.ScopePath, target.ScopePath)
                ? DavDecision.InsufficientScope($"the token may not move {from} to {to}")
            : !isMove && !AllowsTree(Read, source) ? Lacks("read", from)
            : !AllowsTree(Create, target) ? Lacks("create", to)
            : null;

        var lacksSlash = !from.IsDirectory || !to.IsDirectory;
        if (lacksSlash && Forbidden(from.AsDirectory(), to.AsDirectory()) is null && files.Find(from).Kind == EntryKind.Directory)
        {
            // NGINX can change a request's Destination only by sending the request to itself, and so from another address.
            return to.IsDirectory ? DavDecision.AddSlashToPath
                : token.Claims?.NodeAddress is null ? DavDecision.AddSlashToDestination
                : new(409, "with a token that is bound to a node, end the Destination of a directory with a slash");
        }

        return Forbidden(from, to) ?? hazards.CheckPath(to) ?? MayNotReplace(to) ?? hazards.CheckTransfer(from, to, isMove)
            ?? Unmet(request, files.Find(from)) ?? DavDecision.Allowed;
    }
}
