namespace TokenManager.TokenServer;

/// <summary>Decides what a subject may have. It is asked at consent, and again for every token.</summary>
internal sealed class Policy(IReadOnlyDictionary<string, Account> accounts)
{
    /// <summary>The part of what is wanted that the subject may have now, or null if there is none.</summary>
    public Access? Limit(string subject, Access wanted) =>
        accounts.TryGetValue(subject, out var account) ? wanted.Within(account.Allowed) : null;
}
