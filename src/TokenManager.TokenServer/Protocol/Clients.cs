using Microsoft.Extensions.DependencyInjection;
using OpenIddict.Abstractions;
using OpenIddict.Server;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer;

/// <summary>Makes the configuration's clients OpenIddict's, which checks their secrets.</summary>
internal sealed class Clients(Settings settings) : IOpenIddictServerHandler<ProcessAuthenticationContext>
{
    public static async Task RegisterAsync(IServiceProvider services, Settings settings)
    {
        await using var scope = services.CreateAsyncScope();
        var applications = scope.ServiceProvider.GetRequiredService<IOpenIddictApplicationManager>();
        foreach (var (id, secret) in settings.Clients)
        {
            var client = new OpenIddictApplicationDescriptor
            {
                ClientId = id,
                ClientSecret = secret,
                ClientType = secret is null ? ClientTypes.Public : ClientTypes.Confidential,
            };
            if (await applications.FindByClientIdAsync(id) is { } known)
            {
                await applications.UpdateAsync(known, client);
            }
            else
            {
                await applications.CreateAsync(client);
            }
        }
    }

    /// <summary>Refuses a client that has left the configuration. It stays stored, so a slip there costs no grants.</summary>
    public ValueTask HandleAsync(ProcessAuthenticationContext context)
    {
        if (context.EndpointType != OpenIddictServerEndpointType.EndUserVerification
            && !settings.Clients.ContainsKey(context.ClientId ?? ""))
        {
            context.Reject(Errors.InvalidClient, "The client is not in the configuration of this issuer.");
        }

        return default;
    }
}
