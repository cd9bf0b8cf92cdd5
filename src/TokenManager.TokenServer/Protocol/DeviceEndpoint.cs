using System.Security.Claims;
using OpenIddict.Server;
using TokenManager.SciTokens;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer;

/// <summary>Starts a device login. What is asked for waits with the user code until somebody signs in.</summary>
internal sealed class DeviceEndpoint : IOpenIddictServerHandler<HandleDeviceAuthorizationRequestContext>
{
    private const int PollSeconds = 1;

    public ValueTask HandleAsync(HandleDeviceAuthorizationRequestContext context)
    {
        if (context.ReadAccess(context.Request) is { } named)
        {
            var wanted = named.Audiences is [] ? named with { Audiences = [WildcardAudience.SciTokens] } : named;
            context.Principal = new ClaimsPrincipal(new ClaimsIdentity()).SetAccess(wanted);
            context.Parameters[Parameters.Interval] = PollSeconds;
        }

        return default;
    }
}
