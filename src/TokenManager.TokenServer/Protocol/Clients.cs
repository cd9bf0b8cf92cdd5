using System.Security.Cryptography;
using System.Text;
using Microsoft.Extensions.DependencyInjection;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>
/// Registers the configured clients with OpenIddict, and checks their secrets. OpenIddict does not get the secrets, because it
/// would compute a slow password hash for every token request.
/// </summary>
internal sealed class Clients(ServerSettings settings) : IOpenIddictServerHandler<ProcessAuthenticationContext>
{
    public static async Task RegisterAsync(IServiceProvider services, ServerSettings settings)
    {
        await using var scope = services.CreateAsyncScope();
        var applications = scope.ServiceProvider.GetRequiredService<IOpenIddictApplicationManager>();
        foreach (var client in settings.Clients.Values)
        {
            var application = new OpenIddictApplicationDescriptor
            {
                ClientId = client.Id,
                ClientType = client.SecretHash is null ? ClientTypes.Public : ClientTypes.Confidential,

                // OpenIddict requires a confidential client to have a secret. This random one is never compared.
                ClientSecret = client.SecretHash is null ? null : RandomNumberGenerator.GetHexString(64),

                // For a native client, a loopback address with no port stands for every port (RFC 8252).
                ApplicationType = ApplicationTypes.Native,
            };
            application.RedirectUris.UnionWith(client.RedirectUris);
            if (await applications.FindByClientIdAsync(client.Id) is { } known)
            {
                await applications.UpdateAsync(known, application);
            }
            else
            {
                await applications.CreateAsync(application);
            }
        }
    }

    /// <summary>
    /// A client that is no longer configured is refused. Its grants stay stored, in case the removal was a mistake.
    /// </summary>
    public ValueTask HandleAsync(ProcessAuthenticationContext context)
    {
        if (context.EndpointType == OpenIddictServerEndpointType.EndUserVerification)
        {
            return default;
        }

        if (!settings.Clients.TryGetValue(context.ClientId ?? "", out var client))
        {
            context.Reject(Errors.InvalidClient, "The client is not in the configuration of this issuer.");
        }
        else if (context.EndpointType != OpenIddictServerEndpointType.Authorization
            && client.SecretHash is { } hash
            && !CryptographicOperations.FixedTimeEquals(
                hash, SHA256.HashData(Encoding.UTF8.GetBytes(context.ClientSecret ?? ""))))
        {
            context.Reject(Errors.InvalidClient, "The client secret is wrong.");
        }

        return default;
    }
}
