namespace TokenManager.ProcessTests.Urls;

public sealed class RoleTests : UrlRig
{
    private static readonly string[] Usual = ["storage.read:/frames", $"storage.create:/out/{Me}"];

    [Fact]
    public async Task Bare_login_asks_for_the_default_role_and_then_repeats_its_last_request()
    {
        Assert.Equal(Usual, (await LoginAsync(new StartLoginRequest())).RequestedScopes);

        await LoginAsync(Calibration);
        Assert.Equal([Calibration], (await LoginAsync(new StartLoginRequest())).RequestedScopes);
        Assert.Equal(Usual, (await LoginAsync(new StartLoginRequest { Role = "default" })).RequestedScopes);

        await LoginAsync(Calibration);
        Assert.Equal("ligo", (await Client.Credentials.LogoutAsync(new())).Provider);
        Assert.Equal(Usual, (await LoginAsync(new StartLoginRequest())).RequestedScopes);
    }

    [Fact]
    public async Task Role_makes_the_credential_of_its_name_and_is_the_remedy_for_a_need_there()
    {
        var refusal = await RefusedAsync(Reason.NoLogin, () => TokenAsync(Read, "production"));
        Assert.Equal("run: tokenctl login ligo --role production", refusal.Remedy);

        var login = await LoginAsync(new StartLoginRequest { Role = "production" });
        Assert.Equal(("production", "wlcg.capabilityset:/production"), (login.Name, login.RequestedScopes[0]));
        await RefusedAsync(Reason.NotFound, () => LoginAsync(new StartLoginRequest { Role = "nightly" }));
    }

    [Fact]
    public async Task Role_that_lists_its_owners_is_refused_to_others()
    {
        await ReloadAsync("", "[providers.ligo.roles.robot]\nscopes = [\"storage.read:\"]\nowners = [\"54321\"]");
        await RefusedAsync(Reason.NotAllowed, () => LoginAsync(new StartLoginRequest { Role = "robot" }));
        Assert.False((await Client.Credentials.ListProvidersAsync(new())).Providers.Single().Roles.Single().Allowed);
    }

    [Fact]
    public async Task Providers_are_listed_with_the_callers_own_scopes_and_their_storage()
    {
        var provider = (await Client.Credentials.ListProvidersAsync(new())).Providers.Single();
        Assert.True(provider.IsDefault);
        Assert.Equal(Usual, provider.Roles[0].Scopes);
        Assert.Equal([Data, "root://data.example//ligo"], provider.Storage.Single().Urls);
    }

    [Fact]
    public async Task Pending_login_shows_in_status_and_can_be_cancelled()
    {
        Issuer.Rules.AutoApprove = null;
        var started = await Client.Credentials.StartLoginAsync(new() { Name = "empty" });
        Assert.Contains("asks for no access", started.Warnings.Single());
        Assert.Equal(started, (await Client.Status.GetStatusAsync(new())).PendingLogins.Single());

        Assert.True((await Client.Credentials.CancelLoginAsync(new() { Name = "empty" })).Cancelled);
        var refusal = await RefusedAsync(
            Reason.LoginFailed, async () => await Client.Credentials.WaitLoginAsync(new() { LoginId = started.LoginId }));
        Assert.Contains("was cancelled", refusal.Message);
        Assert.Empty((await Client.Status.GetStatusAsync(new())).PendingLogins);
    }

    [Fact]
    public async Task Where_the_issuer_cannot_narrow_a_need_takes_the_narrowest_login_of_the_same_identity()
    {
        await ReloadAsync("", "narrow_on_refresh = false");
        await LoginAsync(Everything);
        Issuer.Rules.AutoApprove = "mallory";
        await LoginAsync(Read, "a-stranger");
        await RefusedAsync(Reason.TokenRejected, () => TokenAsync(Read));

        Issuer.Rules.AutoApprove = "alice";
        await LoginAsync($"{Read} {Write}", "b-wider");
        await LoginAsync(Read, "c-exact");
        Assert.Equal("alice", Issuer.Describe((await TokenAsync(Read)).Value)!.Subject);
        Declaration reads = new() { Execute = { NeedOf(Read) } };
        await AddAsync("1", reads);
        await AddAsync("1", reads);
        Assert.Equal("c-exact", (await Client.Jobs.GetJobAsync(new() { JobId = "1" })).Declaration.Execute[0].CredentialName);
    }
}
