using System.Security.Cryptography;
using System.Text.Json.Nodes;

namespace TokenManager.ProcessTests.Issuers;

public sealed class ProbeTests : StandInRig
{
    [Theory]
    [InlineData("fermilab", "wlcg.capabilityset:/duneana", "storage.read:/dune/raw", "refuses_empty_tokens = true")]
    [InlineData("ligo", "read:/frames write:/staging/ann", "read:/frames/O4", "audience_parameter = \"audience\"")]
    [InlineData("iam", "storage.read:/in storage.create:/out", "storage.read:/in/a", "audience_list = \"spaces\"")]
    [InlineData("pelican", "storage.read:/data storage.create:/home/ann", "storage.read:/data", "allow_broader_tokens = true")]
    public async Task The_printed_settings_make_an_issuer_work_and_the_probe_leaves_nothing_behind(
        string kind, string scopes, string need, string setting)
    {
        await UseAsync(Create(kind), "max_concurrency = 7");

        var probe = await ApprovedAsync($"tokenctl probe lab --scope '{scopes}'");
        var section = probe.Succeeded()[probe.Output.IndexOf("# Put this", StringComparison.Ordinal)..];
        Assert.Contains(setting, section.Split('\n'));
        Assert.Contains("max_concurrency = 7", section.Split('\n'));
        AssertNoSecretIn(probe);
        Assert.Equal(0, StandIn.LiveLogins("ann"));
        Assert.Empty((await Client.Credentials.ListCredentialsAsync(new())).Credentials);

        await UseSectionAsync(section);
        (await ApprovedAsync($"tokenctl login lab --scope '{scopes}'")).Succeeded();
        var given = ((string)Claims(await OutputAsync($"tokenctl token lab --scope {need}"))["scope"]!).Split(' ');
        Assert.Equal(kind == "pelican" ? scopes.Split(' ').Order() : [need], given);

        StandIn.Revoke("ann");
        await Installation.KillAndRestartAsync();
        await FailsAsync($"tokenctl token lab --scope {need}", 3, "lapsed");
    }

    [Theory]
    [InlineData("ligo", "read:/frames write:/staging/ann")]
    [InlineData("iam", "storage.read:/in storage.create:/out")]
    public async Task It_finds_how_a_clients_assertions_are_addressed_and_that_any_audience_is_given(string kind, string scopes)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        await UseAsync(Create(kind, new() { ClientKey = key }));

        var lines = (await ApprovedAsync($"tokenctl probe lab --scope '{scopes}'")).Succeeded().Split('\n');
        Assert.Contains("client_assertion_audience = \"token_or_device_endpoint\"", lines);
        Assert.Contains("any_audience = true", lines);
        Assert.Equal(0, StandIn.LiveLogins("ann"));
    }

    [Fact]
    public async Task A_probe_that_is_interrupted_still_revokes_its_login()
    {
        var held = new TaskCompletionSource();
        Issuer.Next(Mishaps.WaitAfter(() => held.Task), request => request.IsRefresh && request.Scopes.Count > 0);
        await using var probe = Installation.StartCtl("probe", "ligo", "--scope", Everything);
        await Eventually.TrueAsync(() => Issuer.Refreshes.Any(request => request.Scopes.Count > 0));

        probe.Signal(RunningProgram.SIGKILL);
        await probe.ExitAsync();
        held.SetResult();
        await Eventually.TrueAsync(() => !Issuer.RefreshTokens.Any(Issuer.IsAlive));
    }

    [Fact]
    public async Task The_code_flow_takes_a_second_paste()
    {
        await ReloadAsync(AllRoles, "redirect_uri = 'http://127.0.0.1:1/done'");
        await using var probe = Installation.StartCtl("probe", "ligo", "--flow", "code", "--scope", Everything, "--json");
        await probe.SaysAsync("Paste the address");
        await probe.Input.WriteLineAsync("http://127.0.0.1:1/done?code=x&state=another");
        await probe.Input.WriteLineAsync(Issuer.Authorize(probe.Error.Split().First(word => word.Contains("/authorize?"))));

        var outcome = await probe.ExitAsync();
        Assert.Contains("flow = \"code\"", (string?)JsonNode.Parse(outcome.Succeeded())!["settings"]);
        Assert.Contains("warning:", outcome.Error);
    }

    [Fact]
    public async Task A_probe_that_cannot_go_on_says_why_and_prints_no_settings()
    {
        await FailsAsync("tokenctl probe nowhere", 2, "[providers.nowhere]");

        Issuer.Rules.ClientSecret = "another-secret";
        var probe = await ShellAsync("tokenctl probe ligo");
        Assert.Equal(1, probe.ExitCode);
        Assert.Matches(@"(?s)failed +client: .*invalid_client.*client's secret", probe.Output);
        Assert.DoesNotContain("# Put this", probe.Output);
    }
}
