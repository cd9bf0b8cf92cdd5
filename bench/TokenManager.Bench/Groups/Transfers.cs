using System.Net.Sockets;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace TokenManager.Bench;

/// <summary>
/// Stage-in by tokenctl run, from NGINX over TLS, beside curl and HTCondor's curl_plugin. Whole processes are timed.
/// </summary>
internal static class Transfers
{
    private const int SmallFiles = 1000, SmallSize = 10_000, LargeMegabytes = 2000;

    public static async Task MeasureAsync(Report report)
    {
        var port = Ports.Free();
        using var link = new SlowLink(port, TimeSpan.FromMilliseconds(20));
        var (near, far) = ($"https://127.0.0.1:{port}", $"https://127.0.0.1:{link.Port}");
        await using var site = await Site.StartAsync(
            provider: $"[storage.data]\nurls = [\"{near}\", \"{far}\"]\nprovider = \"ligo\"");
        await site.LoginAsync();
        var folder = site.Installation.Folder;
        await ShellAsync(site, $"""
            mkdir -p data/frames && head -c {LargeMegabytes}MB /dev/urandom >data/frames/large
            head -c {SmallFiles * SmallSize} /dev/urandom | split -b {SmallSize} -a 3 -d - data/frames/small
            """);
        await using var nginx = await StartNginxAsync(site, port);

        Sample ours = [], curl = [], memory = [];
        for (var round = 0; round < Sample.Rounds; round++)
        {
            var run = $"{Programs.Cli} run --input {near}/frames/large -- sh -c 'grep VmHWM /proc/$PPID/status >../memory'";
            ours.Add(LargeMegabytes / await TimeAsync(site, run, "large"));
            memory.Add(Site.Number(File.ReadAllText($"{folder}/memory").Split(':', 'k')[1]) / 1000);
            curl.Add(LargeMegabytes / await TimeAsync(site, $"curl -fsS --cacert ../ca.pem -O {near}/frames/large", "large"));
        }

        report.Compare("One file of 2 GB, in MB", ours, "curl", curl, "/s");
        Report.Line("  tokenctl's most resident memory", memory, "MB");

        var names = Enumerable.Range(0, SmallFiles).Select(i => $"small{i:000}").ToList();
        File.WriteAllLines(
            $"{folder}/ads", names.Select(name => $"[ Url = \"{far}/frames/{name}\"; LocalFileName = \"/mnt/work/{name}\" ]"));

        // The plugin crashes on a host whose name does not resolve.
        var plugin = $"""
            unshare --mount --uts sh -c 'hostname localhost && mount --bind {folder} "$POOL_SYSTEM/mnt" &&
              X509_CERT_DIR=/mnt/authorities CONDOR_CONFIG=/dev/null \
              /usr/sbin/chroot "$POOL_SYSTEM" /usr/libexec/condor/curl_plugin -infile /mnt/ads -outfile /mnt/results'
            """;
        await ShellAsync(site, "mkdir authorities && cp ca.pem authorities && openssl rehash authorities");
        var inputs = string.Join(' ', names.Select(name => $"--input {far}/frames/{name}"));
        Sample many = [], theirs = [];
        for (var round = 0; round < 3; round++)
        {
            many.Add(SmallFiles / await TimeAsync(site, $"{Programs.Cli} run {inputs} -- true", "small*"));
            theirs.Add(SmallFiles / await TimeAsync(site, plugin, "small*"));
        }

        report.Compare("Files of 10 KB, with a round trip of 20 ms", many, "curl_plugin", theirs, "/s");
    }

    private static async Task ShellAsync(Site site, string script)
    {
        var environment = site.Installation.CliEnvironment();
        environment["SSL_CERT_FILE"] = $"{site.Installation.Folder}/ca.pem";
        await using var shell = new RunningProgram(["sh", "-ec", $"cd {site.Installation.Folder}\n{script}"], environment);
        (await shell.ExitAsync(TimeSpan.FromMinutes(10))).Succeeded();
    }

    /// <returns>The command's seconds, once the files that it fetched have been found to be the server's.</returns>
    private static async Task<double> TimeAsync(Site site, string command, string files)
    {
        await ShellAsync(site, "mkdir work && sync");
        var seconds = await Sample.SecondsAsync(() => ShellAsync(site, $"cd work\n{command}"));
        await ShellAsync(site, $"(cd data/frames && for file in {files}; do cmp $file ../../work/$file; done)\nrm -r work");
        return seconds;
    }

    private static async Task<RunningProgram> StartNginxAsync(Site site, int port)
    {
        var (authority, files) = (new TestAuthority(), site.Installation);
        using var certificate = authority.Issue();
        using var key = (AsymmetricAlgorithm?)certificate.GetECDsaPrivateKey() ?? certificate.GetRSAPrivateKey()!;
        files.WritePrivate("ca.pem", authority.Pem);
        var pem = files.WritePrivate("host.pem", $"{certificate.ExportCertificatePem()}\n{key.ExportPkcs8PrivateKeyPem()}\n");
        var settings = files.WritePrivate("nginx.conf", $$"""
            daemon off; master_process off; user root; pid {{files.Folder}}/nginx.pid; error_log stderr;
            events { }
            http {
              access_log off; keepalive_requests 100000;
              ssl_certificate {{pem}}; ssl_certificate_key {{pem}};
              server { listen 127.0.0.1:{{port}} ssl; root {{files.Folder}}/data; }
            }
            """);
        var nginx = new RunningProgram(["/usr/sbin/nginx", "-c", settings]);
        await Eventually.TrueAsync(async () =>
        {
            using var client = new TcpClient();
            return await Xunit.Record.ExceptionAsync(() => client.ConnectAsync("127.0.0.1", port)) is null;
        });
        return nginx;
    }
}
