namespace TokenManager.HTCondor.Submission;

/// <summary>One of the storer's arguments: SERVICE[&amp;handle=H][&amp;scopes=S,S][&amp;audience=A][&amp;options=O].</summary>
internal sealed record ServiceRequest(string Service, string Handle, string Scopes, string Audience, string Options)
{
    public bool IsStrict => Service == StrictNeeds.Service;

    public string Token => Handle == "" ? Service : $"{Service}*{Handle}";

    /// <summary>condor_submit escapes nothing, so a value ends only at one of these four keys, in this order.</summary>
    public static ServiceRequest Parse(string argument)
    {
        var rest = argument;
        var (options, audience, scopes, handle) = (Cut("options"), Cut("audience"), Cut("scopes"), Cut("handle"));
        return new ServiceRequest(rest, handle, scopes, audience.Trim(), options);

        string Cut(string key)
        {
            var parts = rest.Split($"&{key}=", 2);
            rest = parts[0];
            return parts.ElementAtOrDefault(1) ?? "";
        }
    }

    /// <summary>In compatible mode, what the token is for.</summary>
    public Need ToNeed(string provider)
    {
        // Options are for Vault's client. Most change nothing in the token, but these choose whose it is.
        if (SubmitLine.Words(Options).FirstOrDefault(ChoosesIdentity) is { } option)
        {
            throw new BadInputException(
                $"the token {Token} has the option {Printable.Line(option, 60)}, but it would come from your own login",
                $"remove that from {Service}_oauth_options, and name what the job needs in {Service}_oauth_permissions");
        }

        SubmitLine.RefuseComment($"{Service}_oauth_permissions", SubmitLine.Words(Scopes));
        SubmitLine.RefuseComment($"{Service}_oauth_resource", SubmitLine.Words(Audience));
        return NeedParser.Parse(provider, "", SubmitLine.Words(Scopes), SubmitLine.Words(Audience));
    }

    private static bool ChoosesIdentity(string option) => option.Split('=')[0] is ['-', 'r', ..] or "--role" or "--credkey";
}
