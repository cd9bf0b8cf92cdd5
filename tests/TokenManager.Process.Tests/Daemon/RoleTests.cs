using Google.Protobuf;
using Google.Protobuf.Reflection;
using Grpc.Core;

namespace TokenManager.ProcessTests;

/// <summary>Who may make each call on the Unix socket. <see cref="TicketListenerTests"/> has the other listener.</summary>
public sealed class RoleTests : DaemonRig
{
    private const string Other = "54321";

    private static readonly Dictionary<string, Row> Table = new()
    {
        // These have no field for an owner, so they can only concern the caller.
        ["StartLogin"] = new("""{"provider": "ligo", "name": "other"}""", May.Anyone),
        ["SubmitLoginCode"] = new($$"""{"loginId": "{{Guid.Empty}}"}""", May.Anyone, Reason.NotFound),
        ["WaitLogin"] = new($$"""{"loginId": "{{Guid.Empty}}"}""", May.Anyone, Reason.NotFound),
        ["ConfirmLogin"] = new("""{"provider": "ligo"}""", May.Anyone, Reason.NotFound),
        ["Logout"] = new("""{"provider": "ligo"}""", May.Anyone),
        ["GetCredentialToken"] = new("""{"need": {"provider": "ligo"}}""", May.Anyone, Reason.NoLogin),

        // The tests run as the daemon's own account. The oauth suite has other accounts, and tries this as one of them.
        ["Reload"] = new("{}", May.Operator | May.DaemonsAccount),
        ["ConfirmPhases"] = new("{}", May.Scheduler),
        ["ReportBridge"] = new("""{"state": "BRIDGE_STATE_RETIRED"}""", May.Scheduler),
        ["Diagnose"] = new("{}", May.Operator),
        ["ProbeProvider"] = new("{}", May.Operator, Reason.BadInput),
        ["GetRunToken"] = new("{}", May.Nobody),

        // These are made for another owner.
        ["ImportCredential"] =
            new("""{"provider": "ligo", "name": "new", "refreshToken": "x"}""", May.Scheduler, Reason.LoginLapsed),
        ["ListCredentials"] = new("{}", May.Scheduler | May.Operator),
        ["GetToken"] = new("""{"jobId": "theirs"}""", May.Scheduler),
        ["WatchJob"] = new("""{"jobId": "theirs"}""", May.Scheduler),
        ["AddJobs"] = new("""{"jobIds": ["new"], "declaration": {"execute": [{"provider": "ligo"}]}}""", May.Scheduler),
        ["SetPhase"] = new("""{"jobIds": ["theirs"], "phase": "PHASE_EXECUTE"}""", May.Scheduler),
        ["EndJobs"] = new("""{"jobIds": ["new"]}""", May.Scheduler | May.Operator),
        ["GetJob"] = new("""{"jobId": "theirs"}""", May.Scheduler | May.Operator),
        ["ListJobs"] = new("{}", May.Scheduler | May.Operator),
        ["CreateTicket"] = new("""{"jobId": "theirs", "runName": "a"}""", May.Scheduler),
        ["WatchHolds"] = new("{}", May.Scheduler | May.Operator),
        ["GetStatus"] = new("{}", May.Scheduler | May.Operator),
        ["ListAudit"] = new("{}", May.Operator),
        ["RevokeCredentials"] = new("""{"provider": "none"}""", May.Operator),
    };

    [Flags]
    private enum May
    {
        Nobody = 0,
        Owner = 1,
        Scheduler = 2,
        Operator = 4,
        DaemonsAccount = 8,
        Anyone = Owner | Scheduler | Operator,
    }

    private string Tickets { get; } = $"tickets.listen = \"127.0.0.1:{Ports.Free()}\"";

    protected override string Settings => $"{AllRoles}\n{Tickets}";

    public override async Task InitializeAsync()
    {
        await base.InitializeAsync();
        var token = Issuer.MintRefreshToken("bob", Everything);
        await Client.Credentials.ImportCredentialAsync(
            new() { Owner = Other, Provider = "ligo", Scopes = { Everything }, RefreshToken = token });
        await Client.Jobs.AddJobsAsync(new() { Owner = Other, JobIds = { "theirs" }, Declaration = Declare() });
        await Client.Jobs.SetPhaseAsync(new() { Owner = Other, JobIds = { "theirs" }, Phase = Phase.Execute });
    }

    [Fact]
    public async Task Every_RPC_admits_the_roles_in_its_row_and_no_others()
    {
        Assert.Equal(Table.Keys.Order(), Contract.Methods.Select(rpc => rpc.Name).Order());
        foreach (var role in new[] { May.Owner, May.Scheduler, May.Operator })
        {
            await BecomeAsync(role);
            foreach (var rpc in Contract.Methods)
            {
                var row = Table[rpc.Name];
                var expected = (row.Who & (role | May.DaemonsAccount)) != 0 ? $"{row.Then}"
                    : row.Who == May.Nobody ? $"{StatusCode.Unimplemented}"
                    : $"{Reason.NotAllowed}";
                Assert.Equal((rpc.Name, role, expected), (rpc.Name, role, await OutcomeAsync(rpc, row.Request, "owner", Other)));
                if (rpc.InputType.FindFieldByName("all_owners") is not null)
                {
                    Assert.Equal((rpc.Name, expected), (rpc.Name, await OutcomeAsync(rpc, row.Request, "all_owners", true)));
                }
            }
        }
    }

    [Fact]
    public async Task Owner_sees_and_uses_nothing_of_anothers_without_naming_them_either()
    {
        await BecomeAsync(May.Owner);

        Assert.Empty((await Client.Status.GetStatusAsync(new() { AllVisible = true })).Owners);
        Assert.DoesNotContain((await Client.Operator.ListAuditAsync(new() { AllVisible = true })).Records, r => r.Owner != Me);
        Assert.False((await Client.Credentials.LogoutAsync(new() { Provider = "ligo" })).Existed);
        await RefusedAsync(Reason.NotFound, () => JobTokenAsync("theirs"));
        await RefusedAsync(Reason.NoLogin, () => TokenAsync(Calibration));
    }

    [Fact]
    public async Task Stream_ends_with_the_role_that_it_rests_on()
    {
        using var holds = Client.Holds.WatchHolds(new() { AllOwners = true });
        await holds.ResponseStream.MoveNext();
        await holds.ResponseStream.MoveNext();
        using var job = Client.Jobs.WatchJob(new() { Owner = Other, JobId = "theirs" });
        await job.ResponseStream.MoveNext();

        await BecomeAsync(May.Operator);
        await Client.Jobs.EndJobsAsync(new() { Owner = Other, JobIds = { "theirs" } });
        await RefusedAsync(Reason.NotAllowed, async () => await job.ResponseStream.ReadAllAsync().CountAsync());

        await LoginAsync();
        await AddAsync("mine");
        await BecomeAsync(May.Owner);
        await Client.Credentials.LogoutAsync(new() { Provider = "ligo" });
        await RefusedAsync(Reason.NotAllowed, () => holds.ResponseStream.MoveNext());
    }

    private Task BecomeAsync(May role)
    {
        string Members(May of) => role == of ? $"[\"{Me}\"]" : "[]";
        return ReloadAsync($"schedulers = {Members(May.Scheduler)}\noperators = {Members(May.Operator)}\n{Tickets}");
    }

    private async Task<string> OutcomeAsync(MethodDescriptor rpc, string json, string field, object value)
    {
        var request = rpc.InputType.Parser.ParseJson(json);
        rpc.InputType.FindFieldByName(field)?.Accessor.SetValue(request, value);
        var error = await Record.ExceptionAsync(() => Contract.CallAsync(Client.Channel, rpc, request.ToByteArray()));
        return error switch
        {
            null => "",
            RpcException { StatusCode: StatusCode.Unimplemented } => $"{StatusCode.Unimplemented}",
            RpcException refused => $"{refused.GetRefusal().Reason}",
            _ => $"{error}",
        };
    }

    /// <param name="Then">How the call ends for a caller who is let in, if it does not succeed.</param>
    private sealed record Row(string Request, May Who, Reason? Then = null);
}
