using System.Security.Cryptography;
using System.Text;

namespace TokenManager.TokenServer.Keys;

/// <summary>The keys that encrypt the store's keys. The first encrypts, and all decrypt.</summary>
internal sealed class MasterKey(string path, List<WrappingKey> keys)
{
    /// <returns>False if there was one already.</returns>
    public static bool CreateIfMissing(string path)
    {
        if (Path.Exists(path))
        {
            return false;
        }

        try
        {
            AtomicFile.Write(path, WrappingKey.Generate().Reveal() + "\n", durable: true, overwrite: false);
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

        return new(path, WrappingKey.ReadFile(
            path, _ => new($"{path} is not a master key file", "each of its lines must be 32 random bytes in base64")));
    }

    /// <param name="id">Must be the same to open it, so that one key cannot be put in another's place.</param>
    public byte[] Seal(byte[] plain, string id) => keys[0].Wrap(plain, Encoding.UTF8.GetBytes(id));

    /// <param name="isCurrent">False if it was sealed with a later line of the file than the first.</param>
    public byte[] Open(byte[] box, string id, out bool isCurrent)
    {
        foreach (var key in keys)
        {
            try
            {
                isCurrent = key == keys[0];
                return key.Unwrap(box, Encoding.UTF8.GetBytes(id));
            }
            catch (CryptographicException)
            {
                // The next line may open it.
            }
        }

        throw new BadInputException(
            $"the master key {path} does not open the keys in state_dir", "put back the file that this store was made with");
    }
}
