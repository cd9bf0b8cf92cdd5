using Duende.IdentityModel.Client;
using static Duende.IdentityModel.OidcConstants;

namespace TokenManager.OAuth.Requests;

/// <summary>Builds the form parameters of each request, in one issuer's dialect.</summary>
internal sealed class Forms(IssuerSettings settings)
{
    public static Parameters Grant(string type) => new() { { "grant_type", type } };

    public Parameters Refresh(RefreshToken token, TokenAsk ask) =>
    [
        .. Grant(GrantTypes.RefreshToken),
        new("refresh_token", token.Reveal()),
        .. ScopeParameters(ask.InOrder, ask.Audiences),
        .. Limits(ask),
    ];

    /// <summary>Our own parameters for a token's life and node. An issuer may ignore them, so the token is checked.</summary>
    public static Parameters Limits(TokenAsk ask)
    {
        var form = new Parameters();
        form.AddOptional("expires_in", ask.MaxLife is { } life ? $"{(long)life.TotalSeconds}" : null);
        form.AddOptional(NodeAddress.Claim, ask.Node?.ToString());
        return form;
    }

    public Parameters ClientToken(ScopeRequest scopes, IReadOnlyList<Audience> audiences) =>
        [.. Grant(GrantTypes.ClientCredentials), .. ScopeParameters(scopes, audiences)];

    public Parameters Exchange(BearerSecret subject, ScopeRequest scopes, IReadOnlyList<Audience> audiences) =>
    [
        .. Grant(GrantTypes.TokenExchange),
        new("subject_token", subject.Reveal()),
        new("subject_token_type", TokenTypeIdentifiers.AccessToken),
        .. EncodeScopeParameters(scopes, audiences),
    ];

    /// <summary>What starts a device or code login.</summary>
    public Parameters Authorization(LoginAsk ask)
    {
        Parameters form = [.. ScopeParameters(ask.Scopes, ask.Audiences), .. settings.AuthorizationParameters];
        if (settings.LabelParameter is { } name && !form.ContainsKey(name))
        {
            form.AddOptional(name, ask.Label);
        }

        return form;
    }

    /// <summary>
    /// Some issuers take the audience only when a code is redeemed, and some must then be told which one is meant.
    /// </summary>
    public Parameters Redemption(LoginAsk ask) =>
        settings.AudienceParameter == AudienceParameter.Scope
            ? []
            : ScopeParameters(ScopeRequest.Empty, ForOneToken(ask.Audiences));

    /// <summary>
    /// The audiences of a login's first token. An issuer that takes the parameter repeated may still refuse several in one token.
    /// </summary>
    public IReadOnlyList<Audience> ForOneToken(IReadOnlyList<Audience> audiences) =>
        settings.JoinAudiences ? audiences : [.. audiences.Take(1)];

    private Parameters ScopeParameters(ScopeRequest scopes, IReadOnlyList<Audience> audiences) =>
        settings.FixedScopes is null ? EncodeScopeParameters(scopes, audiences) : [];

    private Parameters EncodeScopeParameters(ScopeRequest scopes, IReadOnlyList<Audience> audiences)
    {
        var form = new Parameters();
        var asScopes = settings.AudienceParameter == AudienceParameter.Scope
            ? audiences.Select(audience => $"aud:{audience}")
            : [];
        form.AddOptional("scope", string.Join(' ', scopes.Union(asScopes)));

        var name = settings.AudienceParameter switch
        {
            AudienceParameter.Resource => "resource",
            AudienceParameter.Audience => "audience",
            AudienceParameter.Aud => "aud",
            _ => null,
        };
        if (name is not null)
        {
            foreach (var value in settings.JoinAudiences ? [string.Join(' ', audiences)] : audiences.Select(a => $"{a}"))
            {
                form.AddOptional(name, value, allowDuplicates: true);
            }
        }

        return form;
    }
}
