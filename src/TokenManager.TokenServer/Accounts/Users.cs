using System.Security.Cryptography;
using System.Text;
using Microsoft.AspNetCore.Identity;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Options;
using TokenManager.TokenServer.Store;

namespace TokenManager.TokenServer.Accounts;

/// <summary>A user whom the policy may be asked about.</summary>
/// <param name="Until">When the groups from their last sign-in upstream stop being believed.</param>
/// <param name="Stamp">Changes with their password or upstream identity.</param>
internal sealed record ActiveUser(Subject Subject, DateTimeOffset? Until, string Stamp);

/// <summary>Who the users are. Passwords are kept as salted PBKDF2-HMAC-SHA512 hashes.</summary>
internal sealed class Users(ServerSettings settings, ServerStore store, TimeProvider time)
{
    public const int MinPassword = 8;
    public const int MaxPassword = 256;

    private static readonly PasswordHasher<string> Hasher =
        new(Options.Create(new PasswordHasherOptions { IterationCount = 210_000 }));

    /// <returns>Null for a user who is unknown, has to sign in again, or whose way of signing in is turned off.</returns>
    public async Task<ActiveUser?> FindAsync(string name) => await store.Users.FindAsync(name) switch
    {
        { PasswordHash: { } hash } when settings.LocalAccounts => new(Subject.ForUser(name, []), null, Stamp(hash)),
        { SignedInAt: { } then } user when new DateTimeOffset(then, default) + settings.Upstream?.SignInLife is { } until
            && until > time.GetUtcNow() => new(Subject.ForUser(name, user.Groups), until, Stamp(user.UpstreamIdentity!)),
        _ => null,
    };

    /// <returns>False if the name is an upstream user's.</returns>
    public Task<bool> SetPasswordAsync(string name, string password)
    {
        var hash = Hasher.HashPassword(name, password);
        return ChangeAsync(name, null, user => user.PasswordHash = hash);
    }

    /// <returns>False if the name is somebody else's.</returns>
    public Task<bool> RecordSignInAsync(string name, string identity, IEnumerable<string> groups) =>
        ChangeAsync(name, identity, user => (user.Groups, user.SignedInAt) = ([.. groups], time.GetUtcNow().UtcDateTime));

    public async Task<bool> VerifyAsync(string name, string password)
    {
        if (await store.Users.FindAsync(name) is { PasswordHash: { } hash })
        {
            return Hasher.VerifyHashedPassword(name, hash, password) != PasswordVerificationResult.Failed;
        }

        // Hash anyway for an unknown account, or the response time would show which accounts exist.
        Hasher.HashPassword(name, password);
        return false;
    }

    private static string Stamp(string text) => Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(text)));

    private async Task<bool> ChangeAsync(string name, string? identity, Action<User> change)
    {
        await using var transaction = await store.Database.BeginTransactionAsync();
        var user = await store.Users.SingleOrDefaultAsync(known => known.Name == name)
            ?? store.Users.Add(new() { Name = name, UpstreamIdentity = identity }).Entity;
        if (user.UpstreamIdentity != identity)
        {
            return false;
        }

        change(user);
        await store.SaveChangesAsync();
        await transaction.CommitAsync();
        return true;
    }
}
