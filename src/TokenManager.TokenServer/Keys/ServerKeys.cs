using System.Buffers.Text;
using System.Security.Cryptography;
using Microsoft.EntityFrameworkCore;
using Microsoft.IdentityModel.Tokens;

namespace TokenManager.TokenServer;

/// <summary>The keys in the store, made at the first start.</summary>
/// <param name="Signing">Signs access tokens.</param>
/// <param name="Published">Every key that may have signed a token that is still in use.</param>
/// <param name="Mac">With <paramref name="Wrap"/>, protects the grants that OpenIddict stores, whichever key signs.</param>
internal sealed record ServerKeys(
    SigningCredentials Signing, IReadOnlyList<SigningCredentials> Published, SecurityKey Mac, SecurityKey Wrap)
{
    public static async Task<ServerKeys> LoadAsync(ServerStore store, string signingAlgorithm, TimeProvider time)
    {
        const string Mac = SecurityAlgorithms.HmacSha256, Wrap = SecurityAlgorithms.Aes256KW;
        await using var transaction = await store.Database.BeginTransactionAsync();
        var stored = await store.Keys.OrderByDescending(key => key.Id).ToListAsync();
        foreach (var missing in new[] { signingAlgorithm, Mac, Wrap }.Except(stored.Select(key => key.Algorithm)).ToList())
        {
            stored.Add(store.Keys.Add(new(0, missing, Generate(missing), time.GetUtcNow().UtcDateTime)).Entity);
        }

        await store.SaveChangesAsync();
        await transaction.CommitAsync();

        var published = stored.Where(key => key.Algorithm is not (Mac or Wrap)).Select(Import).ToList();
        SecurityKey Symmetric(string algorithm) => new SymmetricSecurityKey(stored.First(k => k.Algorithm == algorithm).Secret);
        return new(published.First(key => key.Algorithm == signingAlgorithm), published, Symmetric(Mac), Symmetric(Wrap));
    }

    private static byte[] Generate(string algorithm)
    {
        using AsymmetricAlgorithm? pair = algorithm switch
        {
            SecurityAlgorithms.EcdsaSha256 => ECDsa.Create(ECCurve.NamedCurves.nistP256),
            SecurityAlgorithms.RsaSha256 => RSA.Create(3072),
            _ => null,
        };
        return pair?.ExportPkcs8PrivateKey() ?? RandomNumberGenerator.GetBytes(32);
    }

    private static SigningCredentials Import(StoredKey stored)
    {
        AsymmetricAlgorithm pair = stored.Algorithm == SecurityAlgorithms.RsaSha256 ? RSA.Create() : ECDsa.Create();
        pair.ImportPkcs8PrivateKey(stored.Secret, out _);
        SecurityKey key = pair is RSA rsa ? new RsaSecurityKey(rsa) : new ECDsaSecurityKey((ECDsa)pair);
        key.KeyId = Base64Url.EncodeToString(SHA256.HashData(pair.ExportSubjectPublicKeyInfo()).AsSpan(0, 12));
        return new(key, stored.Algorithm);
    }
}
