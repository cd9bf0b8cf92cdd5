namespace TokenManager.Storage.Tables;

/// <summary>
/// Keeps the audit trail to its size so that no owner can erase another's part of it. Every owner may keep the same number of
/// records, as high as the size allows, and only those who have more lose any. Records of no owner count as one owner's.
/// </summary>
internal static class AuditQuota
{
    private const string Logins = "'login', 'logout', 'lapse', 'retire'";
    private const string Operators = "'revoke', 'end', 'reload', 'restore', 'rotate'";

    // In the order in which an owner's records go, each kind oldest first.
    private static readonly string[] Kinds = [$"NOT IN ({Logins}, {Operators})", $"IN ({Logins})", $"IN ({Operators})"];

    public static void Prune(ISql database, int keep)
    {
        // Counting each owner's records reads a whole index, so pruning waits until there are 2% too many.
        var last = database.Number($"SELECT {Sequences.Last("audit")}") ?? 0;
        var total = last - (database.Number("SELECT audit FROM pruned") ?? 0);
        if (total <= keep + (keep / 50L))
        {
            return;
        }

        var counts = database.Query(
            "SELECT owner, uid, count(*) FROM audit WHERE owner IS NOT NULL GROUP BY owner, uid",
            row => (Owner: (Owner?)row.GetOwner(0), Count: row.GetInt64(2))).ToList();
        counts.Add((null, total - counts.Sum(owner => owner.Count)));
        var (room, owners, deleted) = ((long)keep, counts.Count, 0L);
        foreach (var (owner, count) in counts.OrderBy(owner => owner.Count))
        {
            var kept = Math.Min(count, room / owners--);
            room -= kept;
            deleted += Delete(database, owner, count - kept, before: last);
        }

        database.Execute("UPDATE pruned SET audit = audit + ?1", deleted);
    }

    // The newest record of all stays, since the next one's number follows from it.
    private static long Delete(ISql database, Owner? owner, long excess, long before)
    {
        var deleted = 0L;
        foreach (var kind in Kinds.TakeWhile(_ => deleted < excess))
        {
            var oldest = $"SELECT sequence FROM audit WHERE sequence < ?1 AND action {kind} "
                + $"AND {(owner is null ? "owner IS NULL" : "owner = ?3 AND uid = ?4")} ORDER BY sequence LIMIT ?2";
            object?[] values = owner is null ? [before, excess - deleted] : [before, excess - deleted, owner.Name, owner.Uid];
            deleted += database.Number($"SELECT count(*) FROM ({oldest}) AS oldest", values) ?? 0;
            database.Execute($"DELETE FROM audit WHERE sequence IN ({oldest})", values);
        }

        return deleted;
    }
}
