namespace TokenManager.Testing;

/// <summary>
/// How OA4MP authenticates a client, which differs from endpoint to endpoint (its MultiAuthServlet, RFC8628Servlet,
/// TokenManagerServlet and OA2HeaderUtils).
/// </summary>
internal sealed class Oa4mpClientCheck(StandInOptions options, Func<string, string> endpoint)
{
    private const string BadSignature = "failed to verify token";

    public void AtTokenEndpoint(IssuerRequest request)
    {
        if (request["client_assertion"] is not { } assertion)
        {
            CheckSecret(request, Oa4mpErrors.Text(400, "unauthorized_client", "unknown client"), "incorrect secret");
        }
        else if (FaultOf(assertion, endpoint("token")) is { } fault)
        {
            throw IssuerErrorException.Json(400, "unauthorized_client", $"could not verify client:{fault}");
        }
    }

    /// <summary>Here alone, an assertion must be addressed to this endpoint and not to the token endpoint.</summary>
    public void AtDeviceEndpoint(IssuerRequest request)
    {
        if (request["client_assertion"] is not { } assertion)
        {
            CheckSecret(request, IssuerErrorException.Json(400, "unauthorized_client", "unknown client"), "incorrect password");
        }
        else if (FaultOf(assertion, endpoint("device_authorization")) is { } fault)
        {
            throw fault == BadSignature
                ? Oa4mpErrors.Text(400, "invalid_token", fault) : Oa4mpErrors.Text(500, "server_error", fault);
        }
    }

    /// <summary>For revocation and introspection, which do not look at a secret in the form.</summary>
    /// <returns>False where OA4MP does nothing, and answers as if the token were unknown.</returns>
    public bool AtTokenManagement(IssuerRequest request)
    {
        if (request["client_assertion"] is { } assertion)
        {
            var fault = FaultOf(assertion, endpoint("token"));
            return fault is null or BadSignature ? fault is null : throw Oa4mpErrors.Text(500, "server_error", fault);
        }

        return StandInIssuer.BasicCredentials(request) is { } given
            && (given == (options.ClientId, options.ClientSecret)
                ? true
                : throw Oa4mpErrors.Text(500, "server_error", "client and secret do not match"));
    }

    private void CheckSecret(IssuerRequest request, IssuerErrorException unknownClient, string wrongSecret)
    {
        var (id, secret) = StandInIssuer.BasicCredentials(request)
            ?? (request["client_id"] ?? "", request["client_secret"] ?? "");
        if (id != options.ClientId)
        {
            throw unknownClient;
        }

        if (secret != options.ClientSecret)
        {
            throw IssuerErrorException.Json(400, "unauthorized_client", wrongSecret);
        }
    }

    private string? FaultOf(string assertion, string audience)
    {
        var claims = Jws.Claims(assertion);
        return (string?)claims["sub"] != options.ClientId || !Jws.IsSignedBy(assertion, options.ClientKey) ? BadSignature
            : (string?)claims["aud"] != audience ? "wrong aud"
            : (long?)claims["exp"] < DateTimeOffset.UtcNow.ToUnixTimeSeconds() ? "Expired token "
            : null;
    }
}
