using System.Security.Cryptography;
using System.Xml.Linq;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.DataProtection.AuthenticatedEncryption.ConfigurationModel;
using Microsoft.AspNetCore.DataProtection.Repositories;

namespace TokenManager.TokenServer.Pages;

/// <summary>
/// The one key with which ASP.NET Core protects the forms' tokens and the upstream's state.
/// It is derived from the grants' key, so pages outlast a restart and no further secret is stored.
/// </summary>
internal sealed class CookieKey(byte[] grantKey) : IXmlRepository
{
    private const string Id = "7c1d0a52-6f0e-4b55-9a53-3d5e8b1f4c01";

    public IReadOnlyCollection<XElement> GetAllElements()
    {
        using var secret = new Secret(HKDF.DeriveKey(HashAlgorithmName.SHA256, grantKey, 64, info: [.. "cookies"u8]));
        var descriptor = new AuthenticatedEncryptorDescriptor(new(), secret).ExportToXml();
        return
        [
            new XElement(
                "key",
                new XAttribute("id", Id),
                new XAttribute("version", 1),
                new XElement("creationDate", DateTimeOffset.UnixEpoch),
                new XElement("activationDate", DateTimeOffset.UnixEpoch),
                new XElement("expirationDate", DateTimeOffset.UnixEpoch.AddYears(1000)),
                new XElement(
                    "descriptor",
                    new XAttribute("deserializerType", descriptor.DeserializerType.AssemblyQualifiedName!),
                    descriptor.SerializedDescriptorElement)),
        ];
    }

    public void StoreElement(XElement element, string friendlyName) =>
        throw new NotSupportedException("The cookies' key is derived, and no other is ever made.");
}
