using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using Duende.IdentityModel.Client;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Logins;

/// <summary>Ties a code to the login that asked for it (RFC 7636), so that it is of no use to anyone who sees it.</summary>
internal sealed class Pkce
{
    private readonly string verifier = Base64Url.EncodeToString(RandomNumberGenerator.GetBytes(32));

    public Parameters Challenge =>
    [
        new(AuthorizeRequest.CodeChallenge, Base64Url.EncodeToString(SHA256.HashData(Encoding.ASCII.GetBytes(verifier)))),
        new(AuthorizeRequest.CodeChallengeMethod, CodeChallengeMethods.Sha256),
    ];

    public Parameters Proof => [new("code_verifier", verifier)];
}
