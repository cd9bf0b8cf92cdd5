using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace TokenManager.Files.Disk;

public static class CertificateFile
{
    /// <returns>Null if the PEM file has no certificate, or a damaged one.</returns>
    /// <exception cref="BadInputException">The file cannot be read.</exception>
    public static X509Certificate2Collection? Read(string path)
    {
        try
        {
            var found = new X509Certificate2Collection();
            found.ImportFromPem(TextFile.Read(path));
            return found.Count > 0 ? found : null;
        }
        catch (CryptographicException)
        {
            return null;
        }
    }
}
