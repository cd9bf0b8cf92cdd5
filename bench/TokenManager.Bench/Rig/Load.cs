using System.Text;
using System.Text.RegularExpressions;
using Google.Protobuf;

namespace TokenManager.Bench;

/// <summary>Eight clients, each of which waits for its answer before it asks again.</summary>
internal static partial class Load
{
    public const string GetToken = "tokenmanager.v1.JobService/GetToken";

    private const int Calls = 40_000;

    /// <summary>Through h2load, on connections that stay open.</summary>
    /// <param name="reply">What each answer must be. h2load does not look at gRPC's status, but a refusal has no body.</param>
    /// <returns>Calls in a second, and the 99th percentile of their times in milliseconds.</returns>
    public static async Task<(double Rate, double P99)> CallAsync(Site site, string method, IMessage request, IMessage reply)
    {
        var (body, log) = ($"{site.Installation.Folder}/request", $"{site.Installation.Folder}/times");
        File.WriteAllBytes(body, Framed(request));
        File.Delete(log);
        var said = (await RunningProgram.RunAsync(
        [
            "h2load", "-n", $"{Calls}", "-c", "8", "-m", "1", "-B", $"unix:{site.Installation.Socket}", "-d", body,
            "--log-file", log, "-H", "content-type: application/grpc", "-H", "te: trailers", $"http://localhost/{method}",
        ])).Succeeded();
        var summary = Summary().Match(said);
        Assert.Equal((double)Calls * Framed(reply).Length, Site.Number(summary.Groups["data"].Value));
        var times = new Sample(File.ReadLines(log).Select(line => Site.Number(line.Split('\t')[2]) / 1000));
        return (Site.Number(summary.Groups["rate"].Value), times.Quantile(0.99));
    }

    /// <summary>With a new connection for each call. The bytes are those that an HTTP/2 client would open with.</summary>
    public static Task<double> ConnectAndCallAsync(Site site, IMessage request)
    {
        static byte[] Frame(byte type, byte flags, byte stream, byte[] body) =>
            [0, 0, checked((byte)body.Length), type, flags, 0, 0, 0, stream, .. body];
        static byte[] Text(string text) => [(byte)text.Length, .. Encoding.ASCII.GetBytes(text)];
        string[][] headers =
        [
            [":method", "POST"], [":scheme", "http"], [":path", $"/{GetToken}"], [":authority", "localhost"],
            ["content-type", "application/grpc"], ["te", "trailers"],
        ];
        var file = $"{site.Installation.Folder}/opening";
        File.WriteAllBytes(file,
        [
            .. "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"u8,
            .. Frame(type: 4, flags: 0, stream: 0, []),
            .. Frame(type: 1, flags: 4, stream: 1, [.. headers.SelectMany(h => (byte[])[0, .. Text(h[0]), .. Text(h[1])])]),
            .. Frame(type: 0, flags: 1, stream: 1, Framed(request)),
        ]);
        return LoopAsync(null, "socket", site.Installation.Socket, file);
    }

    public static async Task<double> LoopAsync(Dictionary<string, string?>? environment, params string[] target) => Site.Number(
        (await RunningProgram.RunAsync([$"{Programs.Repository}/artifacts/bench/load", "8", "2", .. target], environment))
            .Succeeded());

    private static byte[] Framed(IMessage message) =>
        [0, .. BitConverter.GetBytes(message.CalculateSize()).Reverse(), .. message.ToByteArray()];

    [GeneratedRegex(@"(?<rate>[\d.]+) req/s.*\((?<data>\d+)\) data", RegexOptions.Singleline)]
    private static partial Regex Summary();
}
