using Microsoft.EntityFrameworkCore;
using TokenManager.TokenServer.Store;
using static OpenIddict.Abstractions.OpenIddictConstants;
using static OpenIddict.Server.OpenIddictServerEvents;

namespace TokenManager.TokenServer.Protocol;

/// <summary>Lets OpenIddict accept and revoke the refresh tokens in a workflow's file, which it did not issue.</summary>
internal sealed class WorkflowRefreshTokens(Reloadable<WorkflowGrants> file, ServerStore store)
    : IOpenIddictServerHandler<ValidateTokenContext>, IOpenIddictServerHandler<HandleRevocationRequestContext>
{
    public async ValueTask HandleAsync(ValidateTokenContext context)
    {
        if ((context.ValidTokenTypes.Count == 0 || context.ValidTokenTypes.Contains(TokenTypeIdentifiers.RefreshToken))
            && file.Current.Find(WorkflowGrants.Hash(context.Token)) is { } grant
            && !await store.RevokedHashes.AnyAsync(revoked => revoked.Id == grant.Hash))
        {
            context.Principal = new ClaimsPrincipal(new ClaimsIdentity([new(Claims.Subject, grant.User)], "agreed"))
                .SetAccess(grant.Access)
                .SetPresenters(WorkflowGrants.ClientId)
                .SetExpirationDate(grant.Expires)
                .SetTokenType(TokenTypeIdentifiers.RefreshToken);
        }
    }

    public async ValueTask HandleAsync(HandleRevocationRequestContext context)
    {
        var hash = WorkflowGrants.Hash(context.Request.Token!);
        await store.Database.ExecuteSqlAsync($"INSERT OR IGNORE INTO RevokedHashes (Id) VALUES ({hash})");
    }
}
