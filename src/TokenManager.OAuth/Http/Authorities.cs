using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text.RegularExpressions;

namespace TokenManager.OAuth.Http;

/// <summary>Reads CA certificates. A file that cannot be read is skipped, and the others still count.</summary>
public static partial class Authorities
{
    private const int MaxFileBytes = 16 * 1024 * 1024;

    /// <summary>The certificates in a PEM or DER file.</summary>
    public static X509Certificate2Collection InFile(string? path)
    {
        var found = new X509Certificate2Collection();
        try
        {
            // Check the size of the link's target. A pipe or a device has size zero, and reading one might never end.
            if (path is null
                || (File.ResolveLinkTarget(path, returnFinalTarget: true) ?? new FileInfo(path))
                    is not FileInfo { Length: > 0 and <= MaxFileBytes })
            {
                return found;
            }

            var bytes = File.ReadAllBytes(path);
            found.ImportFromPem(BodyText.Decode(bytes));
            return found.Count > 0 ? found : [X509CertificateLoader.LoadCertificate(bytes)];
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or CryptographicException)
        {
            return found;
        }
    }

    /// <summary>The certificates under OpenSSL's hashed names, such as <c>1a2b3c4d.0</c>.</summary>
    public static X509Certificate2Collection InDirectory(string? path)
    {
        try
        {
            var files = string.IsNullOrEmpty(path) ? [] : Directory.GetFiles(path);
            return [.. files.Where(file => HashedName().IsMatch(Path.GetFileName(file))).SelectMany(InFile)];
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }

    [GeneratedRegex(@"^[0-9a-f]{8}\.[0-9]+$")]
    private static partial Regex HashedName();
}
