using System.Text.Json;
using Microsoft.EntityFrameworkCore;
using TokenManager.TokenServer.Store;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer.Grants;

internal enum LoginState
{
    Waiting,
    Allowed,

    /// <summary>By the user.</summary>
    Denied,

    /// <summary>By the policy.</summary>
    Refused,
    Revoked,
    Expired,
}

/// <summary>What has become of device logins, by the ids of their device codes.</summary>
internal sealed class DeviceLogins(ServerStore store, GrantStore grants, TimeProvider time)
{
    public async Task<LoginState> FindStateAsync(string id) =>
        await store.Tokens.AsNoTracking().SingleOrDefaultAsync(token => token.Id == id) switch
        {
            { Status: Statuses.Rejected } code =>
                Read(code.Properties).Objections is null ? LoginState.Denied : LoginState.Refused,
            { Subject: { } user } when await grants.FindByDeviceCodeAsync(user, id) is { } grant =>
                grant.IsRevoked ? LoginState.Revoked : LoginState.Allowed,
            { Status: Statuses.Revoked } => LoginState.Revoked,
            { Status: var status } code when code.ExpirationDate > time.GetUtcNow().UtcDateTime =>
                status == Statuses.Inactive ? LoginState.Waiting : LoginState.Allowed,
            _ => LoginState.Expired,
        };

    /// <summary>Keeps the policy's objections for the terminal that is polling, and for the page.</summary>
    public Task NoteObjectionsAsync(string id, IReadOnlyList<string> objections)
    {
        var properties = JsonSerializer.Serialize(new Properties(objections));
        return store.Tokens.Where(token => token.Id == id)
            .ExecuteUpdateAsync(set => set.SetProperty(token => token.Properties, properties));
    }

    /// <returns>Null unless the policy refused it.</returns>
    public async Task<IReadOnlyList<string>?> FindObjectionsAsync(string id) =>
        Read(await store.Tokens.Where(t => t.Id == id).Select(t => t.Properties).SingleOrDefaultAsync()).Objections;

    private static Properties Read(string? json) => JsonSerializer.Deserialize<Properties>(json ?? "{}")!;

    private sealed record Properties(IReadOnlyList<string>? Objections = null);
}
