namespace TokenManager.Core.Model;

/// <summary>
/// Groups the jobs that one cause has stopped. If each job has its own folder, their refusals have different messages. The
/// first job's remedy still mends them all, because a login also asks for what all of the owner's jobs need.
/// </summary>
internal static class Causes
{
    public static IEnumerable<(Refusal Cause, List<T> Items)> Group<T>(IEnumerable<T> items, Func<T, Refusal> causeOf) =>
        from item in items
        let cause = causeOf(item)
        group item by (cause.Reason, cause.Credential, cause.Credential is null ? cause.Message : "") into alike
        let first = causeOf(alike.First())
        select (
            alike.All(item => causeOf(item).Message == first.Message)
                ? first
                : first with { Message = $"{first.Message} (for the first of these jobs; the others' causes are alike)" },
            alike.ToList());
}
