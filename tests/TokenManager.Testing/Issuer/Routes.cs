using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>Gives each request its honest answer. Used only under the issuer's lock.</summary>
internal sealed class Routes(FakeIssuer issuer, Ledger ledger, Approvals approvals)
{
    private readonly TokenGrants grants = new(issuer, ledger, approvals);
    private readonly ClientGate clients = new(issuer);

    public HonestReply Answer(IssuerRequest request)
    {
        var discoveryPath = issuer.Rules.DiscoveryPath ?? $"{issuer.Options.Path.TrimEnd('/')}/.well-known/openid-configuration";
        var reply = request.Endpoint switch
        {
            "discovery" when request.Path == discoveryPath => Discovery(),
            "token" or "device" or "revoke" or "introspect" when !clients.Accepts(request) =>
                HonestReply.Error("invalid_client", 401),
            "token" => grants.Answer(request),
            "device" => approvals.StartDevice(request),
            "revoke" => Revoke(request),
            "introspect" => Introspect(request),
            _ => HonestReply.Error("not_found", 404),
        };
        request.Error = (string?)reply.Json["error"];
        return reply;
    }

    private HonestReply Discovery() => HonestReply.Ok(new JsonObject
    {
        ["issuer"] = issuer.Address,
        ["token_endpoint"] = $"{issuer.Endpoint("token")}",
        ["authorization_endpoint"] = $"{issuer.Endpoint("authorize")}",
        ["device_authorization_endpoint"] = $"{issuer.Endpoint("device")}",
        ["revocation_endpoint"] = $"{issuer.Endpoint("revoke")}",
        ["introspection_endpoint"] = issuer.Rules.Introspects ? $"{issuer.Endpoint("introspect")}" : null,
        ["token_endpoint_auth_methods_supported"] =
            new JsonArray([.. issuer.Rules.SecretMethods.Select(method => (JsonNode)method)]),
        ["authorization_response_iss_parameter_supported"] = true,
    });

    private HonestReply Introspect(IssuerRequest request) => HonestReply.Ok(
        ledger.FindAccess(request["token"]) is { } token && token.ExpiresAt > issuer.Now
            ? new JsonObject
            {
                ["active"] = true,
                ["scope"] = string.Join(' ', token.Scopes),
                ["aud"] = new JsonArray([.. token.Audiences.Select(audience => (JsonNode)audience)]),
            }
            : new JsonObject { ["active"] = false });

    private HonestReply Revoke(IssuerRequest request)
    {
        if (ledger.Find(request["token"])?.Grant is { } grant)
        {
            (grant.Dead, request.Subject) = (true, grant.Subject);
        }

        return HonestReply.Ok([]);
    }
}
