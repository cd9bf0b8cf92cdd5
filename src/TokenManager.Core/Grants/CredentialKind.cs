using TokenManager.Core.Issuers;
using TokenManager.SciTokens;

namespace TokenManager.Core.Grants;

/// <summary>What a credential obtains its access tokens with. Whatever differs between the three kinds is written here.</summary>
internal abstract class CredentialKind
{
    private static readonly CredentialKind ByRefreshToken = new RefreshTokenKind();
    private static readonly CredentialKind ByClient = new ClientCredentialsKind();
    private static readonly CredentialKind BySigningKey = new SelfSignedKind();

    /// <summary>True if the issuer can end the credential, so that a person must log in again.</summary>
    public virtual bool CanLapse => false;

    public static CredentialKind Of(LoginFlow flow, ProviderPolicy policy) =>
        flow != LoginFlow.ClientCredentials ? ByRefreshToken : policy.SignsItself ? BySigningKey : ByClient;

    /// <summary>True if a request may replace the credential's secret, so that its requests must go one at a time.</summary>
    public virtual bool Rotates(ProviderPolicy policy) => false;

    /// <summary>False if the credential has nothing left that it is safe to send to the issuer.</summary>
    public virtual bool MaySend(CredentialRecord record) => true;

    /// <summary>The scopes that the provider adds to a login of this kind.</summary>
    public virtual ScopeSet LoginScopes(ProviderPolicy policy) => ScopeSet.Empty;

    /// <summary>The request as the issuer wants it for this kind.</summary>
    public virtual TokenAsk Adapt(TokenAsk ask, ProviderPolicy policy) => ask;

    public abstract Task<IssuerReply> SendAsync(IIssuer issuer, CredentialRecord record, TokenAsk ask);

    public abstract Entitlement Entitle(Grant grant, RememberedRequest? request, ProviderPolicy policy);

    /// <summary>A user's login. The daemon holds its refresh token.</summary>
    private sealed class RefreshTokenKind : CredentialKind
    {
        public override bool CanLapse => true;

        public override bool Rotates(ProviderPolicy policy) => policy.Rotates;

        public override bool MaySend(CredentialRecord record) =>
            record.RefreshToken is not null && !(record.MayHaveSuccessor && record.Lapse is not null);

        public override ScopeSet LoginScopes(ProviderPolicy policy) => policy.LoginScopes;

        public override TokenAsk Adapt(TokenAsk ask, ProviderPolicy policy) => ask.Scopes.Count == 0
            ? ask
            : ask with { Scopes = policy.NarrowOnRefresh ? ask.Scopes.Union(policy.RefreshScopes) : ScopeSet.Empty };

        public override Task<IssuerReply> SendAsync(IIssuer issuer, CredentialRecord record, TokenAsk ask) =>
            issuer.RefreshAsync(record.RefreshToken!, ask);

        public override Entitlement Entitle(Grant grant, RememberedRequest? request, ProviderPolicy policy) =>
            new(grant, request, policy, new AudienceRules(grant, request, policy, policy.AnyAudience));
    }

    /// <summary>The daemon's own OAuth client, which the issuer lets have tokens with no user.</summary>
    private class ClientCredentialsKind : CredentialKind
    {
        public override Task<IssuerReply> SendAsync(IIssuer issuer, CredentialRecord record, TokenAsk ask) =>
            issuer.GetClientTokenAsync(ask with { Owner = record.Owner });

        public override Entitlement Entitle(Grant grant, RememberedRequest? request, ProviderPolicy policy) =>
            new(grant, request, policy, new AudienceRules(grant, request, policy, anyAudience: true));
    }

    /// <summary>The daemon signs the tokens itself. The credential holds no secret, and only ties jobs to the provider.</summary>
    private sealed class SelfSignedKind : ClientCredentialsKind
    {
        public override Entitlement Entitle(Grant grant, RememberedRequest? request, ProviderPolicy policy) =>
            new SelfSignedEntitlement(grant, request, policy);
    }
}
