namespace TokenManager.Core;

/// <summary>
/// Puts together the jobs that one cause has stopped. Where each has its own folder, their refusals differ in the words. But
/// a login adds what all of an owner's jobs need, so the remedy of one is the remedy of all.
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
