using System.Security.Cryptography.X509Certificates;

namespace TokenManager.Testing;

/// <summary>What is fixed when a <see cref="FakeIssuer"/> starts.</summary>
public sealed record IssuerOptions
{
    /// <summary>With one, from a <see cref="TestAuthority"/>, it speaks https.</summary>
    public X509Certificate2? Certificate { get; init; }

    /// <summary>The host in its name. It listens on 127.0.0.1 whatever this says.</summary>
    public string Host { get; init; } = "127.0.0.1";

    /// <summary>The path in its name, such as <c>/realms/lab</c>.</summary>
    public string Path { get; init; } = "";

    public TimeProvider Time { get; init; } = TimeProvider.System;
}
