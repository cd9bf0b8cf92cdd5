using System.Net;

namespace TokenManager.Daemon.Configuration;

/// <summary>The [metrics] section.</summary>
internal sealed record MetricsSettings(IPEndPoint Listen)
{
    private const string Example = "\"127.0.0.1:9464\"";

    public static MetricsSettings? Read(TomlSection? section) =>
        section?.Require("listen", Example) == true ? section.Get("listen", Parse) : null;

    private static MetricsSettings Parse(string text) =>
        IPEndPoint.TryParse(text.Replace("localhost:", "127.0.0.1:", StringComparison.OrdinalIgnoreCase), out var address)
        && address.Port != 0
            ? new MetricsSettings(address)
            : throw new BadInputException("it is not an IP address with a port", $"write it as {Example}");
}
