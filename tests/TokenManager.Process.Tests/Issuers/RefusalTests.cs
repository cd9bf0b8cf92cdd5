using System.Security.Cryptography;
using System.Text.Json.Nodes;

namespace TokenManager.ProcessTests.Issuers;

/// <summary>How production issuers refuse, and how their logins end.</summary>
public sealed class RefusalTests : StandInRig
{
    private const string Often = "probe_interval = '200ms'", Analysis = "wlcg.capabilityset:/duneana";
    private const string Dune = "storage.read:/dune";

    [Fact]
    public async Task An_issuer_that_refuses_a_token_with_no_scope_keeps_no_queued_job_from_its_own()
    {
        // With no preset, the daemon must find that out.
        await UseAsync(new FermilabIssuer(), $"login_scopes = ['openid', 'offline_access']\n{Often}");
        await LogInAsync(Analysis);
        await OutputAsync($"tokenctl job add 7 --provider lab --execute {Dune}");
        await Eventually.TrueAsync(() => StandIn.Refreshes.Count >= 5);

        Assert.Equal(Dune, ScopesIn(await PhaseTokenAsync("7", "execute")));
        Assert.Equal("access_denied", Assert.Single(StandIn.Refreshes, request => request.Error is not null).Error);
    }

    [Theory]
    [InlineData("iam", "indigo-iam", Dune, "is not active")]
    [InlineData("fermilab", "cilogon", Analysis, "No WLCG scopes found")]
    public async Task Suspended_users_are_held_with_the_issuers_words_and_a_third_sees_nothing(
        string kind, string preset, string login, string words)
    {
        await UseAsync(Create(kind), $"preset = '{preset}'\n{Often}");
        string[] others = ["nobody", "daemon"];
        await LogInAsync(login);
        foreach (var owner in others)
        {
            await QueueForAsync(owner, login);
        }

        Array.ForEach(others, owner => StandIn.SetSuspended($"user-{owner}", true));
        foreach (var owner in others)
        {
            var cause = (await HeldAsync("7", owner)).Cause;
            Assert.Equal(Reason.LoginLapsed, cause.Reason);
            Assert.Contains(words, cause.Message);
        }

        Assert.Equal(Dune, ScopesIn(await OutputAsync($"tokenctl token lab --scope {Dune}")));
        StandIn.SetSuspended("user-nobody", false);
        await ReleasedAsync("7", "nobody");

        Privileges = "operators = []";
        await ReconfigureAsync($"preset = '{preset}'\n{Often}");
        Assert.DoesNotContain(words, await OutputAsync("tokenctl status --json"));
    }

    [Theory]
    [InlineData("iam", "indigo-iam", Dune)]
    [InlineData("fermilab", "cilogon", Analysis)]
    public async Task A_login_that_was_called_dead_by_mistake_comes_back_by_itself(string kind, string preset, string login)
    {
        await UseAsync(Create(kind), $"preset = '{preset}'\n{Often}");
        await LogInAsync(login);
        await OutputAsync($"tokenctl job add 7 --provider lab --execute {Dune}");

        SayInvalidGrant(true);
        Assert.Contains("invalid_grant", (await HeldAsync("7")).Cause.Message);
        SayInvalidGrant(false);

        await ReleasedAsync("7");
        Assert.Equal(Dune, ScopesIn(await PhaseTokenAsync("7", "execute")));

        void SayInvalidGrant(bool says)
        {
            (StandIn as IamIssuer)?.SetPolicySigned("ann", !says);
            (StandIn as Oa4mpIssuer)?.DatabaseDown = says;
        }
    }

    [Fact]
    public async Task The_end_of_an_IAM_login_is_warned_of()
    {
        await UseAsync(new IamIssuer { RefreshTokenLife = TimeSpan.FromDays(3) }, "preset = 'indigo-iam'");
        await LogInAsync(Dune);

        var login = JsonNode.Parse((await ShellAsync("tokenctl status --json")).Output)!["credentials"]![0]!;
        Assert.Contains("ends in 3d", (string?)login["warning"]);
        Assert.InRange(((DateTimeOffset)login["expires_at"]! - TimeProvider.System.GetUtcNow()).TotalDays, 2.9, 3);
    }

    [Fact]
    public async Task An_error_in_lines_of_text_fails_no_good_client_and_shows_a_forgotten_token()
    {
        var issuer = await UseAsync(new LigoIssuer(), "preset = 'cilogon'");
        Assert.Contains("accepts the client", await OutputAsync("tokenctl doctor"));
        await LogInAsync("read:/frames");

        issuer.Forget("ann");
        await FailsAsync("tokenctl token lab --scope read:/frames", 3, "invalid_token: token not found");
    }

    [Fact]
    public async Task A_wrong_key_is_the_operators_to_mend_although_it_gets_a_dead_tokens_error()
    {
        using ECDsa registered = ECDsa.Create(ECCurve.NamedCurves.nistP256), wrong = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        await UseAsync(new LigoIssuer(new() { ClientKey = registered }), "preset = 'cilogon'");
        Installation.WritePrivate("lab.key", wrong.ExportPkcs8PrivateKeyPem());
        await Installation.ReloadAsync();

        var login = await ShellAsync("tokenctl login lab --scope read:/frames");
        Assert.Matches("(?s)invalid_token: failed to verify token.*operator", login.Error);
    }

    [Theory]
    [InlineData(true, "")]
    [InlineData(false, "client_auth = 'post'")]
    public async Task Logout_revokes_at_OA4MP_however_the_client_proves_itself(bool hasKey, string setting)
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        await UseAsync(new LigoIssuer(new() { ClientKey = hasKey ? key : null }), $"preset = 'cilogon'\n{setting}");
        await LogInAsync("read:/frames");
        Assert.Equal(1, StandIn.LiveLogins("ann"));

        await OutputAsync("tokenctl logout lab");
        Assert.Equal(0, StandIn.LiveLogins("ann"));
    }

    /// <summary>As a scheduler does for another account: imports a login that was made elsewhere, and adds a job.</summary>
    private async Task QueueForAsync(string owner, string scopes)
    {
        var token = await StandIn.LogInAsync($"user-{owner}", $"openid offline_access {scopes}");
        await Client.Credentials.ImportCredentialAsync(
            new() { Provider = "lab", Owner = owner, RefreshToken = token, Scopes = { Dune } });
        var declaration = new Declaration { Execute = { new Need { Provider = "lab", Scopes = { Dune } } } };
        await Client.Jobs.AddJobsAsync(new() { JobIds = { "7" }, Owner = owner, Declaration = declaration });
    }
}
