using System.Net;

namespace TokenManager.Daemon.Configuration;

/// <summary>The [tickets] section.</summary>
/// <param name="Address">HOST:PORT, as tickets give it to execute nodes.</param>
internal sealed record TicketSettings(IPEndPoint Listen, string Address)
{
    public static TicketSettings? Read(TomlSection? section)
    {
        if (section is null)
        {
            return null;
        }

        var listen = section.Require("listen", "\"0.0.0.0:9630\"") ? section.Get("listen", ParseListen) : null;
        var address = section.Get("address", ParseAddress);
        return listen is null ? null : new TicketSettings(listen, address ?? AddressOf(listen));
    }

    private static string AddressOf(IPEndPoint listen) =>
        listen.Address.Equals(IPAddress.Any) || listen.Address.Equals(IPAddress.IPv6Any)
            ? $"{Dns.GetHostName()}:{listen.Port}"
            : $"{listen}";

    private static IPEndPoint ParseListen(string text) => IPEndPoint.TryParse(text, out var endPoint) && endPoint.Port != 0
        ? endPoint
        : throw new BadInputException(
            "listen is not an IP address with a port", "write it as \"0.0.0.0:9630\", or as \"[::]:9630\" for IPv6 too");

    private static string ParseAddress(string text) =>
        Uri.TryCreate($"tcp://{text}", UriKind.Absolute, out var uri) && uri.Port > 0
            && uri.Authority.Equals(text, StringComparison.OrdinalIgnoreCase) && System.Text.Ascii.IsValid(text)
            ? uri.Authority
            : throw new BadInputException(
                "address is not a host with a port", "write it as execute nodes reach this host, as in \"submit.example:9630\"");
}
