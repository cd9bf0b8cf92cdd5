using Duende.IdentityModel;
using Duende.IdentityModel.Client;
using TokenManager.OAuth.Http;
using TokenManager.OAuth.Replies;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Requests;

/// <summary>Asks an issuer what an access token allows (RFC 7662).</summary>
internal sealed class Introspector(IssuerClient client)
{
    private const string Setting = "introspection_endpoint";

    public async Task<Introspection> IntrospectAsync(BearerSecret token)
    {
        var (answer, fault) = await PostAsync(token.Reveal(), CancellationToken.None);
        return answer is null ? new Introspection(null, null, fault) : Read(answer);
    }

    public async Task<PostResult> PostAsync(string token, CancellationToken cancellation)
    {
        // Many issuers have no such endpoint, and that is no reason to read discovery again for each token.
        var (metadata, fault, _) = await client.Metadata.GetAsync(cancellation);
        Parameters form = [new("token", token), new("token_type_hint", TokenTypes.AccessToken)];
        return metadata?.Endpoints.Introspection is null
            ? new PostResult(null, fault ?? client.Lacks(Setting))
            : await client.PostAsync(endpoints => endpoints.Introspection, Setting, form, cancellation);
    }

    private Introspection Read(HttpResult answer)
    {
        var fields = answer.Fields;
        if (!answer.IsReadable || answer.Error is not null || !fields.Has("active"))
        {
            // An introspection uses up no token, so it does not matter whether the issuer acted on it.
            return new(null, null, Faults.From(answer, Purpose.Introspection, client.Settings) with { OutcomeUnknown = false });
        }

        var scopes = ScopeList.OfReply(fields);
        var audiences = fields.Has(JwtClaimTypes.Audience) ? AudienceList.Of(fields) : null;
        return (fields.IsTrue("active"), scopes, audiences) switch
        {
            // This is also how issuers answer a client that may not introspect.
            (false, _, _) => Failed(FaultKind.Unsupported, "is not active, so perhaps the client may not introspect"),
            (_, { Unreadable: { } scope }, _) =>
                Failed(FaultKind.ScopeRejected, $"has a scope that cannot be read: {answer.Scrubber.Clean(scope, 80)}"),
            (_, _, { HasUnreadable: true }) => Failed(FaultKind.AudienceRejected, "has an audience that cannot be read"),
            _ => new Introspection(scopes?.Reported(client.Settings), audiences?.Audiences),
        };

        Introspection Failed(FaultKind kind, string what) =>
            new(null, null, Faults.Of(kind, $"{answer.Host} says that a new token {what}") with { Status = answer.Status });
    }
}
