namespace TokenManager.ProcessTests.Operating;

/// <summary>What a reload takes away ends at the reload, and the operator is told what it costs.</summary>
public sealed class TakenRightsTests : OperatorRig
{
    [Fact]
    public async Task Account_that_is_taken_out_of_owners_gets_no_token_from_then_on()
    {
        static string ListedAs(string owner) => $"flow = \"client-credentials\"\nowners = [\"{owner}\"]";
        await ReloadAsync(AllRoles, ListedAs(Me));
        await LoginAsync();
        await RunAsync("running", Phase.StageIn);
        await AddAsync("queued");

        await ReloadAsync(AllRoles, ListedAs("nobody"));
        var calls = Issuer.Requests.Count;
        await RefusedAsync(Reason.NotAllowed, () => JobTokenAsync("running"));
        await Installation.KillAndRestartAsync();
        await RefusedAsync(Reason.NotAllowed, () => TokenAsync(Read));
        Assert.Equal((Reason.NotAllowed, calls), ((await JobAsync("queued")).Hold.Cause.Reason, Issuer.Requests.Count));

        await ReloadAsync(AllRoles, ListedAs(Me));
        Assert.Null((await JobAsync("queued")).Hold);
        await JobTokenAsync("running");
    }

    [Fact]
    public async Task Typo_in_the_client_id_is_reported_with_the_count_and_the_way_back()
    {
        await LoginAsync();
        await LoginAsync(name: "second");
        var right = Issuer.Rules.ClientId;
        Issuer.Rules.ClientId = "token-manger";
        Configure(AllRoles);
        Issuer.Rules.ClientId = right;

        var warning = Assert.Single((await Client.Operator.ReloadAsync(new())).Warnings);
        await ReloadAsync(AllRoles);

        Assert.Contains("its logins (2) have lapsed", warning);
        Assert.Contains($"set client_id = \"{right}\", and reload", warning);
        await TokenAsync(Read);
    }
}
