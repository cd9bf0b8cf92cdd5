using TokenManager.Daemon.Callers;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Messages;

namespace TokenManager.Daemon.Api;

/// <summary>The providers, with their roles and storage, as they apply to one caller.</summary>
internal static class ProviderList
{
    public static async Task<V1.ListProvidersResponse> ForCallerAsync(Call call)
    {
        var (settings, owner) = (call.Settings, call.Caller.Account);
        var response = new V1.ListProvidersResponse { Federations = { ToWire(settings.Storage.Where(s => s.Provider is null)) } };
        foreach (var provider in settings.Providers.OrderBy(provider => $"{provider.Policy.Name}", StringComparer.Ordinal))
        {
            var listed = new V1.Provider
            {
                Name = provider.Policy.Name.ToString(),
                Description = provider.Description,
                Issuer = provider.Policy.Client.Issuer,
                IsDefault = provider.Policy.Name == settings.DefaultProvider,
                SelfSigning = provider.SelfSigning is not null,
                Storage = { ToWire(settings.Storage.Where(storage => storage.Provider == provider.Policy.Name)) },
            };
            foreach (var (name, role) in provider.Policy.Roles)
            {
                listed.Roles.Add(new V1.Role
                {
                    Name = name.ToString(),
                    Scopes = { role.For(owner).Scopes },
                    Audiences = { Replies.Texts(role.Audiences) },
                    Allowed = await call.IsAmongAsync(owner, role.Owners),
                });
            }

            response.Providers.Add(listed);
        }

        return response;
    }

    /// <param name="isNamed">True if the caller asked for the role, so that it is an error if they cannot have it.</param>
    /// <returns>The request of the role that has the credential's name, if the caller may have it.</returns>
    public static async Task<RememberedRequest?> RoleAsync(Call call, CredentialKey key, bool isNamed)
    {
        var owner = call.Caller.Account;
        var roles = call.Settings.Providers.FirstOrDefault(provider => provider.Policy.Name == key.Provider)?.Policy.Roles;
        var role = roles?.GetValueOrDefault(key.Name);
        return role is not null && await call.IsAmongAsync(owner, role.Owners) ? role.For(owner)
            : !isNamed || roles is null ? null
            : throw new RefusedException(role is null
                ? new Refusal(Reason.NotFound, $"{key.Provider} has no role named {key.Name}", "run: tokenctl providers")
                : new Refusal(
                    Reason.NotAllowed,
                    $"{owner} may not have the role {key.Name} at {key.Provider}",
                    $"ask the operator to add the account to owners in [providers.{key.Provider}.roles.{key.Name}]"));
    }

    private static IEnumerable<V1.Storage> ToWire(IEnumerable<StorageSettings> storage) =>
        storage.Select(one => new V1.Storage
        {
            Name = one.Name.ToString(),
            Urls = { Replies.Texts(one.Urls) },
            Federation = one.Federation?.AbsoluteUri ?? "",
        });
}
