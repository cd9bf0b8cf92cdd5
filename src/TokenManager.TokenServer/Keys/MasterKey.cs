using System.Security.Cryptography;
using System.Text;
using TokenManager.Files;

namespace TokenManager.TokenServer;

/// <summary>
/// The keys that encrypt those in the store, with AES-256-GCM: one a line, in base64. The first encrypts, and all decrypt.
/// </summary>
internal sealed class MasterKey
{
    private const int KeySize = 32;
    private const int NonceSize = 12;
    private const int TagSize = 16;
    private const int Overhead = NonceSize + TagSize;

    private readonly string path;
    private readonly List<byte[]> keys;

    private MasterKey(string path, List<byte[]> keys) => (this.path, this.keys) = (path, keys);

    /// <returns>False if there was one already.</returns>
    public static bool CreateIfMissing(string path)
    {
        if (Path.Exists(path))
        {
            return false;
        }

        try
        {
            var key = Convert.ToBase64String(RandomNumberGenerator.GetBytes(KeySize));
            AtomicFile.Write(path, key + "\n", durable: true, overwrite: false);
            return true;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new BadInputException(
                $"cannot create the master key {path}", "check that its folder exists, and that this account may write there");
        }
    }

    public static MasterKey Load(string path)
    {
        if (!Path.Exists(path))
        {
            throw new BadInputException(
                $"the master key {path} does not exist", "put it back; for a new issuer, run: tokenserver init --config FILE");
        }

        var lines = SecretFile.Read(path).Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            .Where(line => !line.StartsWith('#')).DefaultIfEmpty("");
        return new(path, [.. lines.Select(line =>
            new byte[KeySize] is var key && Convert.TryFromBase64String(line, key, out var size) && size == KeySize
                ? key
                : throw new BadInputException(
                    $"{path} is not a master key file", $"each of its lines must be {KeySize} random bytes in base64"))]);
    }

    /// <param name="purpose">Must be the same to open it, so that one key cannot be put in another's place.</param>
    public byte[] Seal(byte[] plain, string purpose)
    {
        var box = new byte[Overhead + plain.Length];
        RandomNumberGenerator.Fill(box.AsSpan(0, NonceSize));
        using var aes = new AesGcm(keys[0], TagSize);
        aes.Encrypt(
            box.AsSpan(0, NonceSize), plain, box.AsSpan(Overhead), box.AsSpan(NonceSize, TagSize),
            Encoding.UTF8.GetBytes(purpose));
        return box;
    }

    /// <param name="isCurrent">False if it took a later line than the first.</param>
    public byte[] Open(byte[] box, string purpose, out bool isCurrent)
    {
        foreach (var key in keys.Where(_ => box.Length >= Overhead))
        {
            try
            {
                var (plain, context) = (new byte[box.Length - Overhead], Encoding.UTF8.GetBytes(purpose));
                using var aes = new AesGcm(key, TagSize);
                aes.Decrypt(box.AsSpan(0, NonceSize), box.AsSpan(Overhead), box.AsSpan(NonceSize, TagSize), plain, context);
                isCurrent = key == keys[0];
                return plain;
            }
            catch (AuthenticationTagMismatchException)
            {
                // The next line may open it.
            }
        }

        throw new BadInputException(
            $"the master key {path} does not open the keys in state_dir", "put back the file that this store was made with");
    }
}
