using System.Net;
using TokenManager.OAuth.Discovery;
using TokenManager.OAuth.Http;
using TokenManager.OAuth.Replies;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Logins;

/// <summary>What a user pasted: a code, the issuer's refusal, or a mistake. No message quotes the pasted text.</summary>
internal sealed class PastedCode
{
    private const string Advice = "paste the whole address at which the browser ended, or the code alone";

    public string? Code { get; private init; }

    public string? Refusal { get; private init; }

    public FaultKind Kind { get; private init; }

    public string? Problem { get; private init; }

    public static PastedCode Read(string pasted, string state, Metadata metadata)
    {
        if (pasted.Length > Secret.MaxLength)
        {
            return Bad($"that is longer than 64 KiB; {Advice}");
        }

        var text = pasted.Trim().Trim('\uFEFF', '"', '\'', '<', '>');
        var isAddress = text.Contains("://", StringComparison.Ordinal) || text.Contains("code=", StringComparison.Ordinal)
            || text.Contains("state=", StringComparison.Ordinal);
        if (!isAddress)
        {
            // A code that was copied out of a URL is still escaped, and may be followed by the URL's other parameters.
            return Checked(Uri.UnescapeDataString(text.Split('&', '#')[0]));
        }

        // Terminals and mail break long lines.
        var query = string.Concat(text.Where(c => !char.IsWhiteSpace(c)))
            .Split('?', '#', '&')
            .Select(pair => pair.Split('=', 2))
            .Where(pair => pair.Length == 2)
            .ToLookup(pair => pair[0], pair => pair[1]);
        string? One(string name) => query[name].Distinct().ToList() is [var value] ? Uri.UnescapeDataString(value) : null;

        if (!query.Contains(AuthorizeResponse.Code) && !query.Contains(AuthorizeResponse.Error))
        {
            return Bad($"that address has no code in it; finish the login in the browser, then {Advice}");
        }

        if (One(AuthorizeResponse.State) != state)
        {
            return Bad($"that address is cut short or belongs to another login; {Advice}");
        }

        if ((metadata.NamesItself || query.Contains(AuthorizeResponse.Issuer))
            && !Addresses.SameIssuer(One(AuthorizeResponse.Issuer) ?? "", metadata.Issuer))
        {
            return Bad($"that address is cut short or comes from another issuer; {Advice}");
        }

        var code = One(AuthorizeResponse.Code) ?? "";
        var description = WebUtility.UrlDecode(query[AuthorizeResponse.ErrorDescription].FirstOrDefault());
        return One(AuthorizeResponse.Error) is { } error ? Refused(error, description, code) : Checked(code);
    }

    private static PastedCode Checked(string code) =>
        code.Length > 0 && !code.AsSpan().ContainsAnyExceptInRange('!', '~')
            ? new PastedCode { Code = code }
            : Bad($"that is no code; {Advice}");

    private static PastedCode Refused(string error, string? description, string code) => new()
    {
        Refusal = new Scrubber([code]).Clean(description is null ? error : $"{error}: {description}", Faults.MaxLoginReason),
        Kind = error switch
        {
            AuthorizeErrors.InvalidScope => FaultKind.ScopeRejected,
            AuthorizeErrors.InvalidTarget => FaultKind.AudienceRejected,
            AuthorizeErrors.ServerError or AuthorizeErrors.TemporarilyUnavailable => FaultKind.Outage,
            AuthorizeErrors.UnauthorizedClient or AuthorizeErrors.UnsupportedResponseType or AuthorizeErrors.InvalidRequest =>
                FaultKind.ClientRejected,
            _ => FaultKind.GrantRejected,
        },
    };

    private static PastedCode Bad(string problem) => new() { Problem = problem };
}
