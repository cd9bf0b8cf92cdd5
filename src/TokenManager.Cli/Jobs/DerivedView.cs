namespace TokenManager.Cli.Jobs;

/// <summary>Shows the needs that a job's URLs gave.</summary>
internal static class DerivedView
{
    public static void Print(AddJobsResponse reply)
    {
        foreach (var derived in reply.Derived)
        {
            var need = derived.Need;
            var (login, audience) = (Format.Login(need.Provider, need.CredentialName), Json.OrNull(need.Audience));
            Terminal.Print($"{derived.Phase.Word()}: {login} {string.Join(' ', need.Scopes)}{audience?.Insert(0, " for ")}");
            PrintUrls(derived.Urls);
        }

        if (reply.UrlsWithoutToken.Count > 0)
        {
            Terminal.Print("no token:");
            PrintUrls(reply.UrlsWithoutToken);
        }
    }

    // A query may hold a secret.
    private static void PrintUrls(IEnumerable<string> urls) =>
        urls.ToList().ForEach(url => Terminal.Print($"  {url.Split('?')[0]}"));
}
