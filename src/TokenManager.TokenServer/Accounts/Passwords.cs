using Microsoft.AspNetCore.Identity;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Options;

namespace TokenManager.TokenServer;

/// <summary>Local accounts' passwords, kept as salted PBKDF2-HMAC-SHA512 hashes.</summary>
internal sealed class Passwords(ServerStore store)
{
    public const int MinLength = 8;
    public const int MaxLength = 256;

    private static readonly PasswordHasher<string> Hasher =
        new(Options.Create(new PasswordHasherOptions { IterationCount = 210_000 }));

    public Task SetAsync(string account, string password) => store.Database.ExecuteSqlAsync(
        $"INSERT OR REPLACE INTO Passwords (Account, Hash) VALUES ({account}, {Hasher.HashPassword(account, password)})");

    public async Task<bool> VerifyAsync(string account, string password)
    {
        if (await store.Passwords.FindAsync(account) is { } stored)
        {
            return Hasher.VerifyHashedPassword(account, stored.Hash, password) != PasswordVerificationResult.Failed;
        }

        // The same work for a name that has no password, or the reply's speed would tell which accounts exist.
        Hasher.HashPassword(account, password);
        return false;
    }
}
