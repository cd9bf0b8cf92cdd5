using System.Linq.Expressions;
using System.Text.Json;
using Microsoft.EntityFrameworkCore;
using OpenIddict.EntityFrameworkCore.Models;
using TokenManager.TokenServer.Store;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer.Grants;

/// <summary>A login that its user allowed.</summary>
internal sealed record UserGrant(string Id, string Client, Access Access, LoginDetails Login, DateTime GivenAt, bool IsRevoked);

/// <summary>Records, lists and revokes grants, in OpenIddict's tables.</summary>
internal sealed class GrantStore(ServerStore store, TimeProvider time)
{
    private DateTime Now => time.GetUtcNow().UtcDateTime;

    /// <summary>Makes the principal's tokens part of a new grant.</summary>
    public async Task RecordAsync(ClaimsPrincipal principal, string client, string? deviceCodeId = null)
    {
        var login = LoginDetails.Of(principal);
        var applications = store.Set<OpenIddictEntityFrameworkCoreApplication>();
        var grant = store.Grants.Add(new()
        {
            Application = await applications.SingleAsync(application => application.ClientId == client),
            CreationDate = Now,
            Status = Statuses.Valid,
            Subject = principal.GetClaim(Claims.Subject),
            Type = AuthorizationTypes.AdHoc,
            Scopes = JsonSerializer.Serialize(principal.GetScopes()),
            Properties = JsonSerializer.Serialize(
                new Details([.. principal.GetResources()], login.Label, login.Address, deviceCodeId)),
        });
        await store.SaveChangesAsync();
        principal.SetAuthorizationId(grant.Entity.Id);
    }

    /// <summary>The user's grants that can still be refreshed, newest first.</summary>
    public async Task<List<(UserGrant Grant, DateTime UsedAt)>> ListAsync(string user)
    {
        var now = Now;
        var rows = await store.Tokens
            .Where(token => token.Subject == user && token.Type == TokenTypeIdentifiers.RefreshToken
                && token.Status == Statuses.Valid && token.ExpirationDate > now && token.Authorization!.Status == Statuses.Valid)
            .OrderByDescending(token => token.CreationDate)
            .Select(token => new { Grant = token.Authorization!, token.Application!.ClientId, token.CreationDate })
            .AsNoTracking().ToListAsync();
        return [.. rows.DistinctBy(row => row.Grant.Id).OrderByDescending(row => row.Grant.CreationDate)
            .Select(row => (Read(row.Grant, row.ClientId!), row.CreationDate!.Value))];
    }

    public Task<UserGrant?> FindAsync(string user, string id) => FindAsync(grant => grant.Subject == user && grant.Id == id);

    /// <returns>Null until the terminal has collected that login.</returns>
    public Task<UserGrant?> FindByDeviceCodeAsync(string user, string id) =>
        FindAsync(grant => grant.Subject == user && grant.Properties!.Contains(id));

    /// <summary>True once the client of a login by the code flow has redeemed a code.</summary>
    public Task<bool> IsCollectedAsync(string id) =>
        store.Tokens.AnyAsync(token => token.Authorization!.Id == id && token.RedemptionDate != null);

    /// <returns>False if the user has no such grant.</returns>
    public async Task<bool> RevokeAsync(string user, string id) =>
        await store.Grants.Where(grant => grant.Id == id && grant.Subject == user)
            .ExecuteUpdateAsync(set => set.SetProperty(grant => grant.Status, Statuses.Revoked)) > 0;

    /// <returns>The number of grants that could still be refreshed.</returns>
    public async Task<int> RevokeAllAsync(string user)
    {
        await using var transaction = await store.Database.BeginTransactionAsync();
        var count = (await ListAsync(user)).Count;

        // A login that is approved but not yet collected has a device code, and no grant so far.
        // The new concurrency token makes a request that is collecting it right now fail.
        var changed = Guid.NewGuid().ToString();
        await store.Tokens.Where(token => token.Subject == user && token.Status == Statuses.Valid)
            .ExecuteUpdateAsync(set => set
                .SetProperty(token => token.Status, Statuses.Revoked)
                .SetProperty(token => token.ConcurrencyToken, changed));
        await store.Grants.Where(grant => grant.Subject == user)
            .ExecuteUpdateAsync(set => set.SetProperty(grant => grant.Status, Statuses.Revoked));
        await transaction.CommitAsync();
        return count;
    }

    private static UserGrant Read(OpenIddictEntityFrameworkCoreAuthorization row, string client)
    {
        var details = JsonSerializer.Deserialize<Details>(row.Properties!)!;
        var scopes = new ScopeSet(JsonSerializer.Deserialize<string[]>(row.Scopes!)!.Select(Scope.Parse));
        var login = new LoginDetails(details.Label, details.Address);
        return new(row.Id!, client, new(scopes, details.Audiences), login, row.CreationDate!.Value, row.Status != Statuses.Valid);
    }

    private async Task<UserGrant?> FindAsync(Expression<Func<OpenIddictEntityFrameworkCoreAuthorization, bool>> condition) =>
        await store.Grants.AsNoTracking().Include(grant => grant.Application).FirstOrDefaultAsync(condition) is { } row
            ? Read(row, row.Application!.ClientId!)
            : null;

    private sealed record Details(string[] Audiences, string? Label, string? Address, string? DeviceCodeId);
}
