using System.Security.Cryptography;
using System.Text;
using System.Xml.Linq;
using Microsoft.AspNetCore.DataProtection;
using Microsoft.AspNetCore.DataProtection.KeyManagement;
using Microsoft.AspNetCore.DataProtection.Repositories;
using Microsoft.Extensions.DependencyInjection;
using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Encryption;

/// <summary>One element of the key ring, as a database holds it.</summary>
internal sealed record WrappedKey(string MasterKeyId, byte[] Bytes);

/// <summary>
/// The data keys, as a DataProtection key ring. It is read once and never changes, so encrypting waits for no database,
/// and DataProtection makes no key of its own accord. Rotation makes a whole new ring.
/// </summary>
internal sealed class KeyRing : IXmlRepository
{
    // DataProtection judges keys by the system's clock. Between these dates no setting of it matters.
    private static readonly DateTimeOffset Activation = new(1900, 1, 1, 0, 0, 0, TimeSpan.Zero);
    private static readonly DateTimeOffset Expiry = new(9000, 1, 1, 0, 0, 0, TimeSpan.Zero);

    private readonly List<XElement> elements;
    private readonly ServiceProvider services;

    private KeyRing(List<XElement> elements)
    {
        this.elements = elements;
        services = new ServiceCollection()
            .AddDataProtection()
            .SetApplicationName("token-manager")
            .DisableAutomaticKeyGeneration()
            .AddKeyManagementOptions(options => options.XmlRepository = this)
            .Services.BuildServiceProvider();
    }

    public static KeyRing Generate()
    {
        var ring = new KeyRing([]);
        ring.services.GetRequiredService<IKeyManager>().CreateNewKey(Activation, Expiry);
        return ring;
    }

    /// <param name="store">The store's name, for messages.</param>
    public static KeyRing Unwrap(IReadOnlyList<WrappedKey> wrapped, MasterKey master, string store)
    {
        if (wrapped.Count == 0)
        {
            throw StoreFaults.Damaged(store, "its key ring is empty");
        }

        try
        {
            return new KeyRing([.. wrapped.Select(element =>
            {
                var key = master.Find(element.MasterKeyId) ?? throw master.IsWrongFor(store, element.MasterKeyId);
                return XElement.Parse(Encoding.UTF8.GetString(key.Unwrap(element.Bytes, MasterKey.Context)));
            })]);
        }
        catch (CryptographicException e)
        {
            throw StoreFaults.Damaged(store, "its key ring does not open with the master key that wrapped it", e);
        }
    }

    public List<WrappedKey> Wrap(MasterKey master) =>
    [
        .. elements.Select(element => new WrappedKey(
            master.Current.Id,
            master.Current.Wrap(Encoding.UTF8.GetBytes(element.ToString(SaveOptions.DisableFormatting)), MasterKey.Context))),
    ];

    /// <param name="purposes">What the ciphertext is and whose. It opens only for the very same list.</param>
    public IDataProtector For(IEnumerable<string> purposes) => services.GetDataProtector(purposes);

    IReadOnlyCollection<XElement> IXmlRepository.GetAllElements() => [.. elements.Select(element => new XElement(element))];

    void IXmlRepository.StoreElement(XElement element, string friendlyName) => elements.Add(element);
}
