namespace TokenManager.Demo;

internal static class Loopback
{
    /// <summary>Ignores proxy variables. A mistyped address must not send a token or a password elsewhere.</summary>
    public static HttpClient ClientFor(Uri url) => url is { Scheme: "http", IsLoopback: true }
        ? new(new SocketsHttpHandler { UseProxy = false })
        : throw new ArgumentException("the demo talks only to http addresses on loopback");
}
