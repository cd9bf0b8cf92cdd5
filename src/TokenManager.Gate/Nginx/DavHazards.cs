namespace TokenManager.Gate.Nginx;

/// <summary>
/// Refuses requests that the token allows, but that NGINX's WebDAV module would carry out unsafely. Each method returns the
/// refusal, or null. No request can create or move a link, so no client can add one to a path after this check.
/// </summary>
internal sealed class DavHazards(FileTree files, CancellationToken cancellation = default)
{
    public DavDecision? CheckPath(ServedPath path) => files.Find(path).Kind switch
    {
        EntryKind.Special or EntryKind.BehindSpecial =>
            new(403, $"{path} is a symbolic link or special file, or lies behind one, and these are not served"),

        // NGINX would drop the slash and act on the file, which a scope that ends in a slash does not cover.
        EntryKind.File when path.IsDirectory => new(409, $"{path} is a file, not a directory"),
        _ => null,
    };

    // Given a link's own name with no slash, NGINX removes the link and not its target.
    public DavDecision? CheckDelete(ServedPath path) =>
        files.Find(path).Kind == EntryKind.Special && !path.IsDirectory ? null : CheckPath(path) ?? CheckTree(path);

    public DavDecision? CheckTransfer(ServedPath from, ServedPath to, bool isMove)
    {
        // NGINX would empty the source, or copy it into itself until the path is too long.
        if (from.Overlaps(to))
        {
            return new(403, "the source and the destination are the same, or one is in the other");
        }

        var (source, target) = (files.Find(from), files.Find(to));
        return CheckPath(from) ?? (isMove, source.Kind, target.Kind) switch
        {
            // NGINX copies into the existing file, which would change it under its other names too.
            (false, _, EntryKind.File) when target.Status.HardLinks > 1 =>
                new(409, $"{to} has other names as hard links; delete it, and then copy"),

            // NGINX would copy the files, ignore any that fail, and delete them all.
            (true, EntryKind.Directory, _) when source.Status.Mount != target.Status.Mount =>
                new(409, $"{to} is on another file system; move the files one by one, or copy, check and delete the directory"),
            _ => CheckTree(from) ?? CheckTree(to),
        };
    }

    // NGINX follows the links in a directory that it deletes, copies or replaces, and in one that it fails to rename.
    private DavDecision? CheckTree(ServedPath path) =>
        files.Find(path).Kind == EntryKind.Directory && files.FindSpecialIn(path, cancellation) is { } special
            ? new(409, $"the directory holds a symbolic link or special file; first send DELETE for {special}")
            : null;
}
