using System.Security.Claims;
using System.Text.Json;
using Microsoft.EntityFrameworkCore;
using OpenIddict.Abstractions;
using TokenManager.Issuing;
using TokenManager.SciTokens;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer;

/// <summary>A login that can still be refreshed.</summary>
internal sealed record Grant(string Id, string Client, Access Access, DateTime GivenAt, DateTime UsedAt);

/// <summary>Records, lists and revokes grants, in OpenIddict's tables.</summary>
internal sealed class GrantStore(ServerStore store, TimeProvider time)
{
    private DateTime Now => time.GetUtcNow().UtcDateTime;

    /// <summary>Makes the principal's tokens part of a new grant.</summary>
    public async Task RecordAsync(ClaimsPrincipal principal, string client)
    {
        var applications = store.Set<OpenIddict.EntityFrameworkCore.Models.OpenIddictEntityFrameworkCoreApplication>();
        var grant = store.Grants.Add(new()
        {
            Application = await applications.SingleAsync(application => application.ClientId == client),
            CreationDate = Now,
            Status = Statuses.Valid,
            Subject = principal.GetClaim(Claims.Subject),
            Type = AuthorizationTypes.AdHoc,
            Scopes = JsonSerializer.Serialize(principal.GetScopes()),
            Properties = JsonSerializer.Serialize(new Details(Audiences: [.. principal.GetResources()])),
        });
        await store.SaveChangesAsync();
        principal.SetAuthorizationId(grant.Entity.Id);
    }

    /// <summary>Newest first.</summary>
    public async Task<List<Grant>> ListAsync(string user)
    {
        var now = Now;
        var rows = await store.Tokens
            .Where(token => token.Subject == user && token.Type == TokenTypeIdentifiers.RefreshToken
                && token.Status == Statuses.Valid && token.ExpirationDate > now && token.Authorization!.Status == Statuses.Valid)
            .OrderByDescending(token => token.CreationDate)
            .Select(token => new { Grant = token.Authorization!, token.Application!.ClientId, token.CreationDate })
            .AsNoTracking().ToListAsync();
        return [.. rows.DistinctBy(row => row.Grant.Id).OrderByDescending(row => row.Grant.CreationDate).Select(row => new Grant(
            row.Grant.Id!,
            row.ClientId!,
            new Access(
                new ScopeSet(JsonSerializer.Deserialize<string[]>(row.Grant.Scopes!)!.Select(Scope.Parse)),
                Read(row.Grant.Properties).Audiences!),
            row.Grant.CreationDate!.Value,
            row.CreationDate!.Value))];
    }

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

    /// <summary>Keeps the reason with the device code, for the terminal that is polling with it.</summary>
    public Task NoteRefusalAsync(string deviceCodeId, string reason)
    {
        var details = JsonSerializer.Serialize(new Details(Refusal: reason));
        return store.Tokens.Where(token => token.Id == deviceCodeId)
            .ExecuteUpdateAsync(set => set.SetProperty(token => token.Properties, details));
    }

    public async Task<string?> FindRefusalAsync(string deviceCodeId) =>
        Read(await store.Tokens.Where(t => t.Id == deviceCodeId).Select(t => t.Properties).SingleOrDefaultAsync()).Refusal;

    private static Details Read(string? properties) => JsonSerializer.Deserialize<Details>(properties ?? "{}")!;

    private sealed record Details(string[]? Audiences = null, string? Refusal = null);
}
