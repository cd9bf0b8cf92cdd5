using Microsoft.Extensions.DependencyInjection;
using OpenIddict.Server;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;
using static OpenIddict.Server.OpenIddictServerHandlers;

namespace TokenManager.TokenServer;

/// <summary>OpenIddict's settings, and the places where our handlers join its pipeline.</summary>
internal static class OAuthSetup
{
    private static readonly TimeSpan LoginLife = TimeSpan.FromMinutes(10);

    public static IServiceCollection AddOAuth(this IServiceCollection services, Settings settings, string issuer, ServerKeys keys)
    {
        services.AddOpenIddict()
            .AddCore(core => core.DisableEntityCaching().UseEntityFrameworkCore().UseDbContext<ServerStore>())
            .AddServer(server =>
            {
                server.SetIssuer(issuer)
                    .SetJsonWebKeySetEndpointUris("keys")
                    .SetDeviceAuthorizationEndpointUris("device-authorization")
                    .SetEndUserVerificationEndpointUris("device")
                    .SetTokenEndpointUris("token")
                    .SetRevocationEndpointUris("revoke")
                    .AllowDeviceAuthorizationFlow()
                    .AllowRefreshTokenFlow()
                    .SetDeviceCodeLifetime(LoginLife)
                    .SetUserCodeLifetime(LoginLife)
                    .UseReferenceRefreshTokens()
                    .SetRefreshTokenLifetime(settings.RefreshTokenLife)
                    .SetRefreshTokenReuseLeeway(settings.RotationGrace > TimeSpan.Zero ? settings.RotationGrace : null)
                    .AddEncryptionKey(keys.Wrap)
                    .AddSigningKey(keys.Mac)
                    .Configure(options => options.SigningCredentials.AddRange(keys.Published))
                    .Configure(options => options.ClientAuthenticationMethods.Remove(ClientAuthenticationMethods.PrivateKeyJwt));

                // The configuration already allows plain http on loopback only.
                server.UseAspNetCore().EnableEndUserVerificationEndpointPassthrough().DisableTransportSecurityRequirement();
                LeaveAccessToPolicy(server);
                AddHandlers(server, issuer);
            });
        return services;
    }

    // OpenIddict compares scopes as words from a fixed list, and knows an audience only in token exchange.
    private static void LeaveAccessToPolicy(OpenIddictServerBuilder server) => server
        .DisableScopeValidation().DisableAudienceValidation().DisableResourceValidation()
        .IgnoreScopePermissions().IgnoreAudiencePermissions().IgnoreResourcePermissions()
        .IgnoreEndpointPermissions().IgnoreGrantTypePermissions()
        .RemoveEventHandler(Exchange.ValidateGrantedScopes.Descriptor)
        .RemoveEventHandler(Exchange.ValidateAudienceParameter.Descriptor)
        .RemoveEventHandler(Exchange.ValidateResourceParameter.Descriptor);

    private static void AddHandlers(OpenIddictServerBuilder server, string issuer) => server
        .AddEventHandler<ProcessAuthenticationContext>(on => on.UseSingletonHandler<Clients>().After(ValidateClientId.Descriptor))
        .AddEventHandler<HandleDeviceAuthorizationRequestContext>(on => on.UseSingletonHandler<DeviceEndpoint>())
        .AddEventHandler<HandleTokenRequestContext>(on =>
            on.UseScopedHandler<TokenEndpoint>().After(Exchange.AttachPrincipal.Descriptor))
        .AddEventHandler<ProcessSignInContext>(on =>
            on.UseSingletonHandler<TokenReply>().After(EvaluateGeneratedTokens.Descriptor))
        .AddEventHandler<ApplyTokenResponseContext>(on => on.UseSingletonHandler<TokenReply>())
        .AddEventHandler<HandleRevocationRequestContext>(on =>
            on.UseScopedHandler<RevocationEndpoint>().After(Revocation.AttachPrincipal.Descriptor))
        .AddEventHandler<ApplyConfigurationResponseContext>(on => on.UseInlineHandler(context =>
        {
            // OpenIddict would add a slash, and data servers compare the issuer letter for letter.
            context.Response[Metadata.Issuer] = issuer;
            return default;
        }));

    private static void After<T>(this OpenIddictServerHandlerDescriptor.Builder<T> ours, OpenIddictServerHandlerDescriptor theirs)
        where T : BaseContext => ours.SetOrder(theirs.Order + 1);
}
