using System.Security.Cryptography;
using System.Text.Json.Nodes;

namespace TokenManager.Testing;

/// <summary>The ways in which real issuers differ.</summary>
public sealed class IssuerRules
{
    public string ClientId { get; set; } = "token-manager";

    /// <summary>Null for a public client, or one with a key.</summary>
    public string? ClientSecret { get; set; } = "Zq7-fake-client-secret";

    /// <summary>The client's key, if it must prove itself with one.</summary>
    public AsymmetricAlgorithm? ClientKey { get; set; }

    /// <summary>The ways of sending the secret that are listed and accepted.</summary>
    public IReadOnlyList<string> SecretMethods { get; set; } = ["client_secret_basic", "client_secret_post"];

    /// <summary>Where the discovery document is, if not after the issuer's path.</summary>
    public string? DiscoveryPath { get; set; }

    /// <summary>Who approves each device login at once. Null leaves it to Approve and Deny.</summary>
    public string? AutoApprove { get; set; } = "alice";

    /// <summary>Zero leaves it out of the reply.</summary>
    public TimeSpan PollInterval { get; set; } = TimeSpan.FromSeconds(0.1);

    public TimeSpan DeviceCodeLife { get; set; } = TimeSpan.FromMinutes(10);

    /// <summary>False gives every login a refresh token, asked for or not.</summary>
    public bool NeedsOfflineAccess { get; set; } = true;

    /// <summary>Whole seconds.</summary>
    public TimeSpan TokenLife { get; set; } = TimeSpan.FromMinutes(20);

    /// <summary>How long a refresh token lives unused. Null is for ever.</summary>
    public TimeSpan? RefreshTokenLife { get; set; }

    /// <summary>False sends <c>refresh_expires_in: 0</c> whatever the life is.</summary>
    public bool TellsRefreshTokenLife { get; set; } = true;

    public bool Rotates { get; set; } = true;

    /// <summary>How long a spent refresh token is still taken. After that, its use kills the whole chain.</summary>
    public TimeSpan Grace { get; set; }

    /// <summary>True narrows a grant of /a to /a/b; false wants the very string that was granted.</summary>
    public bool NarrowPaths { get; set; }

    /// <summary>A refresh gives the whole grant, whatever it names.</summary>
    public bool IgnoresScopeOnRefresh { get; set; }

    /// <summary>A refresh that names scopes narrows the new refresh token too.</summary>
    public bool NarrowsRefreshToken { get; set; }

    /// <summary>A refresh that names scopes is refused unless it names these.</summary>
    public string RequiredRefreshScopes { get; set; } = "";

    /// <summary>A refusal of a scope or an audience spends the refresh token, and gives no successor.</summary>
    public bool SpendsOnRefusal { get; set; }

    /// <summary>Left out of every new grant and token, in silence.</summary>
    public string DroppedScopes { get; set; } = "";

    /// <summary>Added to every access token unasked.</summary>
    public string AddedScopes { get; set; } = "";

    /// <summary>One of resource, audience, aud and scope. The others are ignored.</summary>
    public string AudienceParameter { get; set; } = "resource";

    /// <summary>The audience of a token if neither the request nor the login names one.</summary>
    public string DefaultAudience { get; set; } = "https://storage.example";

    public bool OpaqueTokens { get; set; }

    /// <summary>True lists an introspection endpoint, which gives a token's scopes and audiences.</summary>
    public bool Introspects { get; set; }

    public bool AllowsExchange { get; set; } = true;

    /// <summary>Its clock less the true one.</summary>
    public TimeSpan ClockSkew { get; set; }

    /// <summary>Changes an access token's claims before it is signed.</summary>
    public Action<JsonObject>? EditClaims { get; set; }
}
