namespace TokenManager.ProcessTests.Issuers;

/// <summary>The main job at each stand-in, with nothing but its preset and a short interval between probes.</summary>
public sealed class MainJobTests : StandInRig
{
    [Theory]
    [InlineData(
        "fermilab", "cilogon", "wlcg.capabilityset:/duneana", "storage.read:/dune/a", "storage.create:/dune/scratch/users/ann")]
    [InlineData("ligo", "cilogon", "read:/frames write:/staging/ann", "read:/frames/O4", "write:/staging/ann")]
    [InlineData("iam", "indigo-iam", "storage.read:/in storage.create:/out", "storage.read:/in/a", "storage.create:/out/a")]
    public async Task A_job_queues_outlives_a_revocation_and_gets_only_each_phases_token(
        string kind, string preset, string login, string read, string write)
    {
        await UseAsync(Create(kind), $"preset = '{preset}'\nprobe_interval = '200ms'");
        await LogInAsync(login);
        await OutputAsync($"tokenctl job add 7 --provider lab --stage-in {read} --stage-out {write}");
        await Eventually.TrueAsync(() => StandIn.Refreshes.Count >= 3);
        Assert.All(StandIn.Refreshes, probe => Assert.Null(probe.Error));
        Assert.Equal(read, ScopesIn(await PhaseTokenAsync("7", "stage-in")));

        await OutputAsync($"tokenctl job add 8 --provider lab --stage-in {read} --stage-out {write}");
        StandIn.Revoke("ann");
        (await ApprovedAsync(CommandIn((await HeldAsync("8")).Cause.Remedy))).Succeeded();
        await ReleasedAsync("8");

        Assert.DoesNotContain(StandIn.Refreshes, request => request.Scopes is [] || request.Scopes.Contains(write));
        Assert.Equal(read, ScopesIn(await PhaseTokenAsync("8", "stage-in")));
        Assert.Equal(write, ScopesIn(await PhaseTokenAsync("7", "stage-out")));
        AssertNoSecretIn(await ShellAsync("tokenctl job end 7 && tokenctl job end 8 && tokenctl logout lab; tokenctl audit"));
        Assert.Equal(0, StandIn.LiveLogins("ann"));
    }

    [Fact]
    public async Task At_Pelican_it_does_so_with_a_login_for_each_need()
    {
        const string Input = "storage.read:/data", Output = "storage.create:/home/ann";
        await UseAsync(new PelicanIssuer(), "preset = 'pelican-oa4mp'\nprobe_interval = '200ms'");
        await LogInAsync(Input, "--name in");
        await LogInAsync(Output, "--name out");
        await File.WriteAllTextAsync(PathOf("job.toml"), $"""
            provider = "lab"
            [[stage-in]]
            name = "in"
            scopes = "{Input}"
            [[stage-out]]
            name = "out"
            scopes = "{Output}"
            """);
        await OutputAsync("tokenctl job add 7 --file job.toml");

        StandIn.Revoke("ann");
        await Eventually.TrueAsync(async () => (await CredentialsAsync()).All(login => login.State == CredentialState.Lapsed));
        await HeldAsync("7");
        foreach (var login in await CredentialsAsync())
        {
            (await ApprovedAsync(CommandIn(login.Problem.Remedy))).Succeeded();
        }

        await ReleasedAsync("7");
        Assert.Equal(Input, ScopesIn(await PhaseTokenAsync("7", "stage-in")));
        Assert.Equal(Output, ScopesIn(await PhaseTokenAsync("7", "stage-out")));
    }

    private async Task<IEnumerable<Credential>> CredentialsAsync() =>
        (await Client.Credentials.ListCredentialsAsync(new())).Credentials;
}
