using System.Security.Cryptography;
using System.Text;
using Microsoft.EntityFrameworkCore;
using OpenIddict.EntityFrameworkCore.Models;
using TokenManager.TokenServer.Accounts;
using TokenManager.TokenServer.Store;
using static OpenIddict.Abstractions.OpenIddictConstants;

namespace TokenManager.TokenServer.Pages;

/// <summary>A consent page that one browser has been shown.</summary>
/// <param name="GrantId">Set once a login by the code flow is allowed.</param>
internal sealed record Consent(ActiveUser User, bool IsDecided, string? GrantId);

/// <summary>
/// Browsers' sign-ins, and the consent pages that each was shown. A decision ends the sign-in, but not the consent pages that
/// are open in other tabs. All of them end if the password is changed, or the name goes to somebody else.
/// They are rows of the token table, so they outlast a restart, are pruned, and are revoked with the user's grants.
/// </summary>
internal sealed class Sessions(Users users, ServerStore store, Cookies cookies, TimeProvider time)
{
    private const string RowType = "session";

    private static readonly TimeSpan Life = TimeSpan.FromMinutes(10);

    public async Task StartAsync(HttpContext http, string name)
    {
        // A new secret prevents session fixation. The user's open consent pages move to the new session.
        var secret = RandomNumberGenerator.GetHexString(64);
        var (oldId, id) = (SessionId(http), Hash(secret));
        await RowsOf(oldId).Where(row => row.Id != oldId && row.Subject == name)
            .ExecuteUpdateAsync(set => set.SetProperty(row => row.Id, row => row.Id!.Replace(oldId, id)));
        await RowsOf(oldId).ExecuteDeleteAsync();
        await AddAsync(id, (await users.FindAsync(name))!);
        cookies.Set(http, Cookies.Session, secret);
        cookies.Delete(http, Cookies.ChooseAccount);
    }

    public async Task<ActiveUser?> FindUserAsync(HttpContext http) => (await FindAsync(SessionId(http)))?.User;

    public Task<Consent?> FindConsentAsync(HttpContext http, PendingLogin login) => FindAsync(ConsentId(http, login));

    public async Task NoteShownAsync(HttpContext http, PendingLogin login, ActiveUser user)
    {
        await Row(ConsentId(http, login)).ExecuteDeleteAsync();
        await AddAsync(ConsentId(http, login), user);
    }

    /// <summary>Records the decision and ends the sign-in, so that an unattended browser cannot approve another login.</summary>
    public async Task NoteDecidedAsync(HttpContext http, PendingLogin login, string? grantId = null)
    {
        await Row(ConsentId(http, login)).ExecuteUpdateAsync(set => set
            .SetProperty(row => row.Status, Statuses.Redeemed)
            .SetProperty(row => row.Properties, grantId));
        await Row(SessionId(http)).ExecuteDeleteAsync();
    }

    public async Task SignOutAsync(HttpContext http)
    {
        await RowsOf(SessionId(http)).ExecuteDeleteAsync();
        cookies.Delete(http, Cookies.Session);
        AskForAccountNextTime(http);
    }

    /// <summary>
    /// Makes the upstream ask who is signing in. Otherwise it would reuse its own session, for the same account.
    /// </summary>
    public void AskForAccountNextTime(HttpContext http) => cookies.Set(http, Cookies.ChooseAccount, "1");

    private static string Hash(string text) => Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(text)));

    private string SessionId(HttpContext http) => Hash(cookies.Get(http, Cookies.Session) ?? "");

    private string ConsentId(HttpContext http, PendingLogin login) => $"{SessionId(http)}/{Hash(login.Address)}";

    private IQueryable<OpenIddictEntityFrameworkCoreToken> Row(string id) => store.Tokens.Where(row => row.Id == id);

    // Only these rows have no client, and the table has an index that starts with the client.
    private IQueryable<OpenIddictEntityFrameworkCoreToken> RowsOf(string sessionId) =>
        store.Tokens.Where(row => EF.Property<string>(row, "ApplicationId") == null && row.Id!.StartsWith(sessionId));

    private async Task<Consent?> FindAsync(string id) =>
        await Row(id).AsNoTracking().SingleOrDefaultAsync() is { Status: Statuses.Valid or Statuses.Redeemed } row
        && row.ExpirationDate > time.GetUtcNow().UtcDateTime
        && await users.FindAsync(row.Subject!) is { } user
        && user.Stamp == row.Payload
            ? new(user, row.Status == Statuses.Redeemed, row.Properties)
            : null;

    private async Task AddAsync(string id, ActiveUser user)
    {
        store.Tokens.Add(new()
        {
            Id = id,
            Type = RowType,
            Status = Statuses.Valid,
            Subject = user.Subject.Name,
            Payload = user.Stamp,
            ExpirationDate = (time.GetUtcNow() + Life).UtcDateTime,
        });
        await store.SaveChangesAsync();
    }
}
