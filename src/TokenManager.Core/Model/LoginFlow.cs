namespace TokenManager.Core.Model;

/// <summary>How a credential is obtained. The store keeps these by name.</summary>
public enum LoginFlow
{
    Device,
    Code,
    ClientCredentials,
    Exchange,

    /// <summary>The owner brings a refresh token. This is a refresh, so issuers are never asked to start it.</summary>
    Import,
}
