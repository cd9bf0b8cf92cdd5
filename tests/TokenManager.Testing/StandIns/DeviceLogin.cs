using System.Security.Cryptography;

namespace TokenManager.Testing;

/// <summary>A device login (RFC 8628) that has begun, and whose tokens have not been collected.</summary>
internal sealed class DeviceLogin(IssuerRequest start)
{
    /// <summary>The request that began it.</summary>
    public IssuerRequest Start => start;

    public string DeviceCode { get; } = Words.Random("dc-");

    public string UserCode { get; } = RandomNumberGenerator.GetString("BCDFGHJKLMNPQRSTVWXZ", 9);

    /// <summary>Who approved it; null while nobody has.</summary>
    public string? User { get; set; }

    public DateTimeOffset? LastPoll { get; set; }
}
