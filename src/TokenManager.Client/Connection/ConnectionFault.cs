namespace TokenManager.Client;

/// <summary>Why a call never got the daemon's answer.</summary>
public enum ConnectionFault
{
    /// <summary>The connection was not at fault.</summary>
    None,

    /// <summary>There is no socket, or nothing listens on it.</summary>
    NotRunning,

    /// <summary>The socket, or a folder above it, is closed to this account.</summary>
    NoPermission,

    /// <summary>The path is too long to be a socket's.</summary>
    BadPath,

    /// <summary>The connection broke midway, so a write may or may not have been made. Writes are safe to repeat.</summary>
    Lost,

    /// <summary>The server does not have the key that the ticket pins. The ticket was not sent.</summary>
    WrongKey,
}
