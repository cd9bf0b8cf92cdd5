namespace TokenManager.OAuth.Discovery;

/// <summary>What is known of an issuer, from its discovery document or from the settings.</summary>
/// <param name="Issuer">As the issuer itself spells it.</param>
/// <param name="NamesItself">It adds <c>iss</c> to the address at which a code login ends (RFC 9207).</param>
internal sealed record Metadata(string Issuer, Endpoints Endpoints, bool NamesItself = false)
{
    public IssuerOffer Offer { get; init; } = new(Endpoints, null, [], []);

    public AuthenticationMethods Methods { get; init; } = new([], [], []);
}

/// <summary>The ways in which a client may prove itself at each endpoint. A list is empty if discovery does not say.</summary>
internal sealed record AuthenticationMethods(
    IReadOnlyList<string> Token, IReadOnlyList<string> Revocation, IReadOnlyList<string> Introspection);
