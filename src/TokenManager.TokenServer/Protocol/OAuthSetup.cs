using Microsoft.Extensions.DependencyInjection;
using Microsoft.IdentityModel.Tokens;
using TokenManager.TokenServer.Store;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;
using static OpenIddict.Server.OpenIddictServerHandlers;

namespace TokenManager.TokenServer.Protocol;

/// <summary>OpenIddict's settings, and the places where our handlers join its pipeline.</summary>
internal static class OAuthSetup
{
    public const string KeysPath = "/keys";

    private static readonly TimeSpan LoginLife = TimeSpan.FromMinutes(10);

    public static IServiceCollection AddOAuth(
        this IServiceCollection services, ServerSettings settings, string issuer, byte[] grantKey)
    {
        services.AddOpenIddict()
            .AddCore(core => core.DisableEntityCaching().UseEntityFrameworkCore().UseDbContext<ServerStore>())
            .AddServer(server =>
            {
                server.SetIssuer(issuer)
                    .SetJsonWebKeySetEndpointUris(Array.Empty<Uri>())
                    .SetTokenEndpointUris("token")
                    .SetRevocationEndpointUris("revoke")
                    .SetIntrospectionEndpointUris("introspect")
                    .AllowRefreshTokenFlow()
                    .AllowTokenExchangeFlow()
                    .AddEncryptionKey(new SymmetricSecurityKey(grantKey[..32]))
                    .AddSigningKey(new SymmetricSecurityKey(grantKey[32..]))

                    // OpenIddict requires a key for ID tokens, though we issue none. This key is never used or published.
                    .AddEphemeralSigningKey(SecurityAlgorithms.EcdsaSha256)
                    .Configure(options =>
                    {
                        options.ClientAuthenticationMethods.Remove(ClientAuthenticationMethods.PrivateKeyJwt);
                        options.SubjectTokenTypes.IntersectWith([TokenTypeIdentifiers.AccessToken]);
                    });

                // The configuration already allows plain http on loopback only.
                server.UseAspNetCore().DisableTransportSecurityRequirement();
                LeaveAccessToPolicy(server);
                AddHandlers(server, issuer);
                _ = settings.GrantsFile is null ? AddLogins(server, settings) : AddWorkflowGrants(server);
            });
        return services;
    }

    // OpenIddict compares scopes as words from a fixed list, and knows an audience only in token exchange.
    private static void LeaveAccessToPolicy(OpenIddictServerBuilder server) => server
        .DisableScopeValidation().DisableAudienceValidation().DisableResourceValidation()
        .IgnoreScopePermissions().IgnoreAudiencePermissions().IgnoreResourcePermissions()
        .IgnoreEndpointPermissions().IgnoreGrantTypePermissions().IgnoreResponseTypePermissions()
        .RemoveEventHandler(Exchange.ValidateGrantedScopes.Descriptor)
        .RemoveEventHandler(Exchange.ValidateAudienceParameter.Descriptor)
        .RemoveEventHandler(Exchange.ValidateResourceParameter.Descriptor)
        .RemoveEventHandler(Authentication.ValidateResourceParameter.Descriptor);

    private static void AddHandlers(OpenIddictServerBuilder server, string issuer) => server
        .RemoveEventHandler(ValidateClientSecret.Descriptor)
        .AddEventHandler<ProcessAuthenticationContext>(on => on.UseSingletonHandler<Clients>().After(ValidateClientId.Descriptor))
        .AddEventHandler<ValidateTokenContext>(on =>
            on.UseScopedHandler<PresentedAccessTokens>().After(Protection.ValidateReferenceTokenIdentifier.Descriptor))
        .AddEventHandler<ValidateTokenContext>(on =>
            on.UseScopedHandler<SpentTokens>().After(Protection.ValidatePrincipal.Descriptor))
        .AddEventHandler<HandleTokenRequestContext>(on =>
            on.UseScopedHandler<TokenEndpoint>().After(Exchange.AttachPrincipal.Descriptor))
        .AddEventHandler<ProcessSignInContext>(on => on.UseScopedHandler<TokenReply>().After(EvaluateGeneratedTokens.Descriptor))
        .AddEventHandler<ApplyTokenResponseContext>(on => on.UseScopedHandler<TokenReply>())
        .RemoveEventHandler(Revocation.RevokeToken.Descriptor)
        .AddEventHandler<HandleRevocationRequestContext>(on =>
            on.UseScopedHandler<RevocationEndpoint>().After(Revocation.AttachPrincipal.Descriptor))
        .RemoveEventHandler(Introspection.ValidateAuthorizedParty.Descriptor)
        .RemoveEventHandler(Introspection.AttachApplicationClaims.Descriptor)
        .AddEventHandler<HandleIntrospectionRequestContext>(on =>
            on.UseScopedHandler<IntrospectionEndpoint>().After(Introspection.AttachMetadataClaims.Descriptor))
        .AddEventHandler<ApplyIntrospectionResponseContext>(on => on.UseInlineHandler(context =>
        {
            context.Response.Iss = context.Response.Iss is null ? null : issuer;
            return default;
        }))
        .AddEventHandler<ApplyConfigurationResponseContext>(on => on.UseInlineHandler(context =>
        {
            // OpenIddict would add a slash, and data servers compare the issuer letter for letter.
            context.Response[Metadata.Issuer] = issuer;
            context.Response[Metadata.JwksUri] = issuer + KeysPath;
            return default;
        }))
        .AddEventHandler<ApplyAuthorizationResponseContext>(on => on.UseInlineHandler(context =>
        {
            context.Response.Iss = issuer;
            return default;
        }).After(Authentication.AttachIssuer.Descriptor));

    private static OpenIddictServerBuilder AddLogins(OpenIddictServerBuilder server, ServerSettings settings)
    {
        server.UseAspNetCore()
            .EnableEndUserVerificationEndpointPassthrough().EnableAuthorizationEndpointPassthrough().EnableErrorPassthrough();
        return server
            .SetDeviceAuthorizationEndpointUris("device-authorization")
            .SetEndUserVerificationEndpointUris("device")
            .SetAuthorizationEndpointUris("authorize")
            .AllowDeviceAuthorizationFlow()
            .AllowAuthorizationCodeFlow()
            .AllowClientCredentialsFlow()
            .RequireProofKeyForCodeExchange()
            .Configure(options =>
            {
                options.CodeChallengeMethods.Remove(CodeChallengeMethods.Plain);
                options.ResponseModes.IntersectWith([ResponseModes.Query]);
            })
            .SetDeviceCodeLifetime(LoginLife)
            .SetUserCodeLifetime(LoginLife)
            .UseReferenceRefreshTokens()
            .SetRefreshTokenLifetime(settings.RefreshTokenLife)
            .SetRefreshTokenReuseLeeway(settings.RotationGrace > TimeSpan.Zero ? settings.RotationGrace : null)
            .AddEventHandler<HandleConfigurationRequestContext>(on => on.UseSingletonHandler<LoginEndpoints>())
            .AddEventHandler<HandleDeviceAuthorizationRequestContext>(on => on.UseSingletonHandler<LoginEndpoints>())
            .AddEventHandler<HandleAuthorizationRequestContext>(on => on.UseSingletonHandler<LoginEndpoints>());
    }

    private static OpenIddictServerBuilder AddWorkflowGrants(OpenIddictServerBuilder server) => server
        .AddEventHandler<ValidateTokenContext>(on =>
            on.UseScopedHandler<WorkflowRefreshTokens>().After(Protection.ValidateReferenceTokenIdentifier.Descriptor, 2))
        .AddEventHandler<HandleRevocationRequestContext>(on =>
            on.UseScopedHandler<WorkflowRefreshTokens>().After(Revocation.AttachPrincipal.Descriptor, 2));

    private static void After<T>(
        this OpenIddictServerHandlerDescriptor.Builder<T> ours, OpenIddictServerHandlerDescriptor theirs, int places = 1)
        where T : BaseContext => ours.SetOrder(theirs.Order + places);
}
