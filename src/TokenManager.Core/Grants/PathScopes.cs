using System.Numerics;
using TokenManager.SciTokens;

namespace TokenManager.Core.Grants;

/// <summary>A file or a directory that a job reads or writes.</summary>
/// <param name="ScopeName">The scope that it takes, such as storage.read.</param>
/// <param name="Path">From where the issuer's paths begin.</param>
/// <param name="Depth">The most components that its scope keeps.</param>
/// <param name="MayFold">True if its scope may be widened to a parent folder, to keep a token small.</param>
public sealed record PathAccess(string ScopeName, ScopePath Path, int? Depth, bool MayFold);

/// <summary>Chooses the scopes for files: their folders', so that jobs share tokens, but never above a granted scope.</summary>
internal static class PathScopes
{
    /// <summary>With so many characters of scopes a JWT stays below 4 KiB, which servers take in a header.</summary>
    public const int HeaderSize = 2000;

    public static ScopeSet For(IEnumerable<PathAccess> accesses, Entitlement login)
    {
        var byFolding = accesses.Distinct().ToLookup(access => access.MayFold, access => Choose(access, login));
        var (kept, original) = (Widest(byFolding[false]), Widest(byFolding[true]));
        var folded = original;
        while (login.Policy.NarrowPaths && IsTooLarge([.. kept, .. folded])
            && folded.Where(HasGrantedParent).Max(scope => scope.Path?.Depth) is { } deepest)
        {
            folded = Widest(
                folded.Select(scope => scope.Path!.Depth == deepest && HasGrantedParent(scope) ? Parent(scope) : scope));
        }

        // A folder that was lifted and met no other goes back down, as far as it can.
        var needed = folded == original ? original : folded.Select(
            scope => scope.At(ScopePaths.CommonParent(original.Where(scope.Covers).Select(covered => covered.Path!))));
        return new ScopeSet(Widest(kept.Concat(needed)));

        bool HasGrantedParent(Scope scope) => scope.Path!.Depth > 0 && !login.Lacks(Parent(scope));
    }

    public static bool IsTooLarge(IReadOnlyCollection<Scope> scopes) =>
        scopes.Count > Need.MaxScopes || scopes.Sum(scope => $"{scope}".Length + 1) > HeaderSize;

    private static Scope Parent(Scope scope) => scope.At(scope.Path!.CutTo(scope.Path!.Depth - 1));

    private static Scope Choose(PathAccess access, Entitlement login)
    {
        var folder = access.Path.Folder().CutTo(access.Depth ?? int.MaxValue);
        var wanted = Scope.Parse($"{access.ScopeName}:/").At(folder);
        if (login.Policy.NarrowPaths && !login.Lacks(wanted))
        {
            return wanted;
        }

        // The grant may begin below the folder, or be in a spelling that allows more, as the SciTokens profile's write does.
        var granted = login.Grant.Scopes.Where(scope => scope.Covers(wanted.At(access.Path)))
            .OrderByDescending(scope => scope.Path!.Depth)
            .ThenBy(scope => BitOperations.PopCount((uint)scope.Permissions))
            .FirstOrDefault();
        return granted is null ? wanted : login.Policy.NarrowPaths && granted.Covers(wanted) ? granted.At(folder) : granted;
    }

    // Leaves out each scope that has one of its own name above it.
    private static List<Scope> Widest(IEnumerable<Scope> scopes)
    {
        var all = scopes.ToHashSet();
        return [.. all.Where(
            scope => !Enumerable.Range(0, scope.Path!.Depth).Any(d => all.Contains(scope.At(scope.Path!.CutTo(d)))))];
    }
}
