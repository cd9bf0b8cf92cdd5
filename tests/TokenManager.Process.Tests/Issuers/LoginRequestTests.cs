using System.Text.RegularExpressions;

namespace TokenManager.ProcessTests.Issuers;

/// <summary>What a login asks of production issuers: roles, robots, groups, paths and audiences.</summary>
public sealed class LoginRequestTests : StandInRig
{
    private const string CILogon = "preset = 'cilogon'\nprobe_interval = '200ms'", Analysis = "wlcg.capabilityset:/duneana";
    private const string Dune = "storage.read:/dune", First = "https://a.test", Second = "https://b.test";
    private const string Groups = "wlcg.groups:/vo/production wlcg.groups:/vo/analysis";

    [Theory]
    [InlineData("")]
    [InlineData("tokenctl login lab")]
    [InlineData("tokenctl login lab --keep-granted --scope compute.read")]
    public async Task A_capability_set_gets_no_warning_and_is_named_again_by_each_remedy(string command)
    {
        await UseAsync(new FermilabIssuer(), CILogon);
        var login = await LogInAsync(Analysis);
        await OutputAsync($"tokenctl job add 7 --provider lab --execute {Dune}");

        StandIn.Revoke("ann");
        var hold = await HeldAsync("7");
        (await ApprovedAsync(command is "" ? CommandIn(hold.Cause.Remedy) : command)).Succeeded();

        await ReleasedAsync("7");
        Assert.Equal(Dune, ScopesIn(await PhaseTokenAsync("7", "execute")));
        Assert.DoesNotContain("warning", login.Error);
    }

    [Fact]
    public async Task A_robots_login_is_still_the_robots_after_the_remedy()
    {
        await UseAsync(new LigoIssuer(), CILogon);
        await LogInAsync("igwn.robot:pipeline read:/frames");
        StandIn.Revoke("ann");

        var refusal = await ShellAsync("tokenctl token lab --scope read:/frames");
        (await ApprovedAsync(CommandIn(refusal.Error))).Succeeded();

        Assert.Equal("pipeline@ligo.org", (string?)Claims(await OutputAsync("tokenctl token lab --scope read:/frames"))["sub"]);
    }

    [Fact]
    public async Task The_first_group_of_a_login_is_the_tokens_first()
    {
        await UseAsync(new FermilabIssuer(), CILogon);
        await LogInAsync($"{Analysis} wlcg.groups:/dune/production wlcg.groups:/dune/analysis");

        var token = await OutputAsync($"tokenctl token lab --scope {Dune}");
        Assert.Equal(["/dune/production", "/dune/analysis"], ListIn(token, "wlcg.groups"));
    }

    [Fact]
    public async Task A_need_that_names_a_group_is_met_by_the_claim()
    {
        await UseAsync(new FermilabIssuer(), CILogon);
        await LogInAsync($"{Analysis} wlcg.groups:/dune/production");

        var token = await OutputAsync($"tokenctl token lab --scope 'wlcg.groups:/dune/production {Dune}'");
        Assert.Equal(["/dune/production"], ListIn(token, "wlcg.groups"));
        await FailsAsync($"tokenctl token lab --scope 'wlcg.groups:/dune/analysis {Dune}'", 3, "wlcg.groups:/dune/analysis");
    }

    [Theory]
    [InlineData("")]
    [InlineData($"--scope '{Groups}'")]
    public async Task The_first_group_that_is_named_is_the_tokens_first_although_IAM_loses_the_order(string need)
    {
        await UseAsync(new IamIssuer(), "preset = 'indigo-iam'");
        await LogInAsync($"{Groups} storage.read:/in");

        var token = await OutputAsync($"tokenctl token lab {need}");
        Assert.Equal(["/vo/production", "/vo", "/vo/analysis"], ListIn(token, "wlcg.groups"));
    }

    [Fact]
    public async Task No_group_is_given_up_for_the_sake_of_the_order()
    {
        await UseAsync(new IamIssuer { OptionalGroups = ["/vo/analysis"] }, "preset = 'indigo-iam'");
        await LogInAsync($"{Groups} storage.read:/in");

        Assert.Contains("/vo/analysis", ListIn(await OutputAsync("tokenctl token lab"), "wlcg.groups"));
    }

    [Fact]
    public async Task A_scope_with_no_path_asks_for_all_that_the_user_may_read()
    {
        await UseAsync(new FermilabIssuer(), CILogon);
        await LogInAsync($"{Analysis} storage.read:");

        Assert.Contains("storage.read:", StandIn.Requests.Single(request => request.Endpoint == "device_authorization").Scopes);
        Assert.Equal(Dune, ScopesIn(await OutputAsync($"tokenctl token lab --scope {Dune}")));
    }

    [Fact]
    public async Task The_cilogon_preset_narrows_a_path()
    {
        await UseAsync(new LigoIssuer(), CILogon);
        await LogInAsync("read:/frames");
        Assert.Equal("read:/frames/O4", ScopesIn(await OutputAsync("tokenctl token lab --scope read:/frames/O4")));
    }

    [Theory]
    [InlineData("ligo", "cilogon", "read:/frames", "ANY")]
    [InlineData("iam", "indigo-iam", "storage.read:/in", StandInIssuer.WlcgWildcard)]
    public async Task A_new_audience_needs_no_login_and_a_login_for_one_changes_no_jobs(
        string kind, string preset, string scope, string wildcard)
    {
        await UseAsync(Create(kind), $"preset = '{preset}'");
        await LogInAsync(scope);
        await OutputAsync($"tokenctl job add 7 --provider lab --execute {scope}");
        Assert.Equal([First], ListIn(await OutputAsync($"tokenctl token lab --scope {scope} --audience {First}"), "aud"));

        await LogInAsync(scope, $"--audience {Second}");
        Assert.Equal([wildcard], ListIn(await PhaseTokenAsync("7", "execute"), "aud"));
    }

    [Theory]
    [InlineData("ligo", "cilogon", "read:/frames")]
    [InlineData("iam", "indigo-iam", "storage.read:/in")]
    public async Task Audiences_with_a_comma_between_them_are_two(string kind, string preset, string scope)
    {
        await UseAsync(Create(kind), $"preset = '{preset}'");
        await LogInAsync(scope, $"--audience {First},{Second}");

        var token = await OutputAsync($"tokenctl token lab --scope {scope} --audience {First},{Second}");
        Assert.Equal([First, Second], ListIn(token, "aud"));
    }

    [Fact]
    public async Task A_login_at_Pelican_waits_for_the_users_consent()
    {
        await UseAsync(new PelicanIssuer());
        await using var login = StartShell("tokenctl login lab --scope storage.read:/data");
        await Eventually.TrueAsync(() => StandIn.Requests.Any(request => request.Error == "consent_required"));

        StandIn.Approve(StandIn.PendingUserCodes.Single(), "ann");
        Assert.Contains("Logged in", (await login.ExitAsync()).Succeeded());
    }

    [Fact]
    public async Task Where_nothing_narrows_the_remedy_is_a_login_for_the_need()
    {
        const string Input = "storage.read:/data";
        await UseAsync(new PelicanIssuer(), "audience_parameter = 'none'\nnarrow_on_refresh = false");
        await LogInAsync($"{Input} storage.create:/home/ann");

        var refusal = await ShellAsync($"tokenctl token lab --scope {Input}");
        Assert.Equal(1, refusal.ExitCode);
        var remedy = Regex.Match(refusal.Error, @"tokenctl login lab --name (\S+) --scope \S+");
        Assert.True(remedy.Success, refusal.Error);

        (await ApprovedAsync(remedy.Value)).Succeeded();
        Assert.Equal(Input, ScopesIn(await OutputAsync($"tokenctl token lab --name {remedy.Groups[1]} --scope {Input}")));
    }
}
