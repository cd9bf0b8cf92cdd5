using System.Text.Json.Nodes;

namespace TokenManager.ProcessTests.Operating;

public sealed class DoctorTests : OperatorRig
{
    [Fact]
    public async Task A_sound_site_passes_every_check_and_each_fault_gets_its_remedy()
    {
        var sound = await Installation.CtlAsync("doctor", "--json");
        Assert.Equal(0, sound.ExitCode);
        Assert.Equal(
            [
                "socket", "daemon", "configuration", "key and permissions", "store", "disk",
                "ligo: discovery and TLS", "ligo: client", "ligo: login", "ligo: clock",
            ],
            Items(sound).Select(finding => (string?)finding["check"]));

        await using var stranger = await FakeIssuer.StartAsync(new() { Certificate = new TestAuthority().Issue() });
        await ReloadAsync(
            AllRoles,
            Provider("mistyped", secret: "not-the-secret") + Provider("stranger", stranger.Address)
                + Provider("gone", $"http://127.0.0.1:{Ports.Free()}"));
        Issuer.Rules.ClockSkew = TimeSpan.FromMinutes(10);
        File.SetUnixFileMode(Installation.MasterKeyFile, UnixFileMode.UserRead | UnixFileMode.OtherRead);
        File.SetUnixFileMode(Installation.Folder, File.GetUnixFileMode(Installation.Folder) | UnixFileMode.OtherWrite);
        File.AppendAllText(Installation.ConfigFile, "max_concurency = 3\n");

        var ill = await Installation.CtlAsync("doctor", "--json");
        var failed = Items(ill).Where(finding => (string?)finding["verdict"] == "failed")
            .ToDictionary(finding => (string)finding["check"]!, finding => $"{finding["message"]} / {finding["remedy"]}");
        Assert.Equal(1, ill.ExitCode);
        Assert.Contains($"chmod o-w {Installation.Folder}", failed["socket"]);
        Assert.Contains("max_concurrency", failed["configuration"]);
        Assert.Contains($"chmod 600 {Installation.MasterKeyFile}", failed["key and permissions"]);
        Assert.Contains("secret in [providers.mistyped]", failed["mistyped: client"]);
        Assert.Matches("certificate.*ca_file", failed["stranger: discovery and TLS"]);
        Assert.Matches("/.well-known/openid-configuration.*that the issuer is up", failed["gone: discovery and TLS"]);
        Assert.Matches("behind the issuer's.*timedatectl", failed["ligo: clock"]);
        Assert.DoesNotContain("ligo: client", failed.Keys);
        Assert.DoesNotContain("not-the-secret", ill.Output + ill.Error + Installation.Log);
    }

    [Fact]
    public async Task A_flow_or_a_grant_that_discovery_lacks_is_named_with_the_documents_address()
    {
        using var older = Issuer.Always(
            Mishaps.Edit(document =>
            {
                document.Remove("device_authorization_endpoint");
                document["grant_types_supported"] = new JsonArray("authorization_code");
            }),
            request => request.Endpoint == "discovery");
        await ReloadAsync(AllRoles, "token_exchange = true");

        var doctor = await Installation.CtlAsync("doctor", "--json");
        string[] Said(string check) => [.. Items(doctor).Where(finding => (string?)finding["check"] == check)
            .Select(finding => $"{finding["verdict"]}: {finding["message"]} / {finding["remedy"]}")];
        Assert.Equal(1, doctor.ExitCode);
        Assert.Matches(
            $"^failed: .*{Issuer.Address}/.well-known/openid-configuration .*device.* / set flow = \"code\"",
            Assert.Single(Said("ligo: login")));
        Assert.Collection(
            Said("ligo: grants"),
            said => Assert.Matches("^warning: .*refresh tokens", said),
            said => Assert.Matches("^warning: token_exchange is set.*tokenctl probe ligo", said));
    }

    [Fact]
    public async Task What_is_on_disk_but_not_in_force_is_pointed_out_and_so_is_a_stopped_daemon()
    {
        Installation.WritePrivate("ligo.secret", "the-next-secret");
        File.AppendAllText(Installation.ConfigFile, $"[tickets]\nlisten = \"127.0.0.1:{Ports.Free()}\"\n");

        var findings = (await Client.Status.DiagnoseAsync(new())).Findings.Where(finding => finding.Check == "configuration");
        Assert.Equal(["run: tokenctl reload", "run: systemctl restart token-manager"], findings.Select(f => f.Remedy));

        await Installation.StopAsync();
        var stopped = await Installation.CtlAsync("doctor");
        Assert.Equal(5, stopped.ExitCode);
        Assert.Contains("systemctl start token-manager", stopped.Output);
        Assert.Contains("tokenmanagerd check", stopped.Output);
    }
}
