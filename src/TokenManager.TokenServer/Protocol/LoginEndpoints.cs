using Microsoft.AspNetCore;
using TokenManager.TokenServer.Accounts;
using TokenManager.TokenServer.Grants;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>Publishes the supported scopes, and validates a login request before the user is shown any page.</summary>
internal sealed class LoginEndpoints(ServerSettings settings, Reloadable<Policy> policy, Throttles throttles)
    : IOpenIddictServerHandler<HandleConfigurationRequestContext>,
        IOpenIddictServerHandler<HandleDeviceAuthorizationRequestContext>,
        IOpenIddictServerHandler<HandleAuthorizationRequestContext>
{
    private const int PollSeconds = 1;

    /// <summary>A client that asks for all of <c>scopes_supported</c> gets all that the policy gives its user.</summary>
    public ValueTask HandleAsync(HandleConfigurationRequestContext context)
    {
        context.Scopes.UnionWith(policy.Current.ScopeKinds.Select(scope => scope.ToString()));
        return default;
    }

    public ValueTask HandleAsync(HandleDeviceAuthorizationRequestContext context)
    {
        var from = context.Transaction.GetHttpRequest()!.HttpContext.Connection.RemoteIpAddress!;
        if (settings.Clients[context.Request.ClientId!].SecretHash is null && throttles.StartPublicLogin(from).Wait is not null)
        {
            context.Reject(Errors.SlowDown, "Too many logins have been started from this address. Try again in a minute.");
        }
        else if (context.ReadWanted(context.Request) is { } wanted)
        {
            context.Principal = Describe(context.Request, wanted, NodeAddress.Canonical(from).ToString());
            context.Parameters[Parameters.Interval] = PollSeconds;
        }

        return default;
    }

    public ValueTask HandleAsync(HandleAuthorizationRequestContext context)
    {
        if (context.Request.Prompt == PromptValues.None)
        {
            context.Reject(Errors.ConsentRequired, "Every login needs the user's consent.");
        }
        else if (context.ReadWanted(context.Request) is { } wanted)
        {
            context.Transaction.GetHttpRequest()!.HttpContext.Features.Set(Describe(context.Request, wanted, null));
        }

        return default;
    }

    private static ClaimsPrincipal Describe(OpenIddictRequest request, Access wanted, string? address)
    {
        var label = request[LoginDetails.LabelParameter]?.GetRawValue() as string;
        label = string.IsNullOrWhiteSpace(label) ? null : Printable.Line(label.Trim(), LoginDetails.MaxLabel);
        var details = new LoginDetails(label, address, wanted.Audiences, [.. request.GroupOrder().Select(s => s.Name)]);
        return details.AddTo(new ClaimsPrincipal(new ClaimsIdentity()).SetAccess(wanted));
    }
}
