using Google.Protobuf;
using Google.Protobuf.Reflection;
using Grpc.Core;
using TokenManager.Daemon.Callers;

namespace TokenManager.ProcessTests;

/// <summary>Who may make each call on the Unix socket. <see cref="TicketListenerTests"/> has the other listener.</summary>
public sealed class PrivilegeTests : DaemonRig
{
    private const string Other = "54321";

    private static readonly Dictionary<string, Row> Table = new()
    {
        // These have no field for an owner, so they can only concern the caller.
        ["StartLogin"] = new("""{"provider": "ligo", "name": "other"}"""),
        ["SubmitLoginCode"] = new($$"""{"loginId": "{{Guid.Empty}}"}""", Reason.NotFound),
        ["WaitLogin"] = new($$"""{"loginId": "{{Guid.Empty}}"}""", Reason.NotFound),
        ["ConfirmLogin"] = new("""{"provider": "ligo"}""", Reason.NotFound),
        ["WatchToken"] = new("""{"need": {"provider": "ligo"}}"""),
        ["StopTokenWatch"] = new("""{"purpose": "none"}"""),
        ["CancelLogin"] = new("""{"provider": "ligo", "name": "other"}"""),
        ["ListProviders"] = new("{}"),
        ["Logout"] = new("""{"provider": "ligo"}"""),
        ["GetCredentialToken"] = new("""{"need": {"provider": "ligo"}}""", Reason.NoLogin),

        // The tests run as the daemon's own account. The oauth suite has other accounts, and tries this as one of them.
        ["Reload"] = new("{}"),
        ["ConfirmPhases"] = new("{}"),
        ["ReportBridge"] = new("""{"state": "BRIDGE_STATE_RETIRED"}"""),
        ["Diagnose"] = new("{}"),
        ["ProbeProvider"] = new("{}", Reason.BadInput),
        ["GetRunToken"] = new("{}"),

        // These are made for another owner.
        ["ImportCredential"] =
            new("""{"provider": "ligo", "name": "new", "refreshToken": "x"}""", Reason.LoginLapsed),
        ["ListCredentials"] = new("{}"),
        ["GetToken"] = new("""{"jobId": "theirs"}"""),
        ["WatchJob"] = new("""{"jobId": "theirs"}"""),
        ["AddJobs"] = new("""{"jobIds": ["new"], "declaration": {"execute": [{"provider": "ligo"}]}}"""),
        ["SetPhase"] = new("""{"jobIds": ["theirs"], "phase": "PHASE_EXECUTE"}"""),
        ["EndJobs"] = new("""{"jobIds": ["new"]}"""),
        ["GetJob"] = new("""{"jobId": "theirs"}"""),
        ["ListJobs"] = new("{}"),
        ["CreateTicket"] = new("""{"jobId": "theirs", "runName": "a"}"""),
        ["WatchHolds"] = new("{}"),
        ["GetStatus"] = new("{}"),
        ["ListAudit"] = new("{}"),
        ["RevokeCredentials"] = new("""{"provider": "none"}"""),
    };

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
    public async Task Every_RPC_admits_the_privileges_in_its_row_and_no_others()
    {
        Assert.Equal(Table.Keys.Order(), Contract.Methods.Select(rpc => rpc.Name).Order());
        foreach (var privilege in new[] { Privileges.Anyone, Privileges.Scheduler, Privileges.Operator })
        {
            await BecomeAsync(privilege);
            foreach (var rpc in Contract.Methods)
            {
                var (row, permission) = (Table[rpc.Name], PermissionOf(rpc));
                var who = rpc.InputType.FindFieldByName("owner") is null ? permission.ToCall : permission.ForOthers;
                var expected = (who & (privilege | Privileges.Anyone | Privileges.Service)) != 0 ? $"{row.Then}"
                    : permission.ToCall == Privileges.Nobody ? $"{StatusCode.Unimplemented}"
                    : $"{Reason.NotAllowed}";
                Assert.Equal(
                    (rpc.Name, privilege, expected), (rpc.Name, privilege, await OutcomeAsync(rpc, row.Request, "owner", Other)));
                if (rpc.InputType.FindFieldByName("all_owners") is not null)
                {
                    Assert.Equal((rpc.Name, expected), (rpc.Name, await OutcomeAsync(rpc, row.Request, "all_owners", true)));
                }
            }
        }
    }

    [Fact]
    public void Manual_has_the_table_of_permissions()
    {
        static string Words(Privileges privileges) => $"{privileges}".ToLowerInvariant();
        Assert.Equal(
            Contract.Methods.Select(rpc => (rpc.Name, Row: PermissionOf(rpc))).Where(rpc => rpc.Row.ToCall != Privileges.Nobody)
                .Select(rpc => $"`{rpc.Name}` | {Words(rpc.Row.ToCall)} | {Words(rpc.Row.ForOthers)}").Order(),
            File.ReadLines($"{Programs.Repository}/docs/api.md")
                .SkipWhile(line => !line.StartsWith("| Service", StringComparison.Ordinal))
                .TakeWhile(line => line != "").Skip(2).Select(line => line.Split('|', StringSplitOptions.TrimEntries))
                .Select(cells => $"{cells[2]} | {cells[4]} | {cells[5]}").Order());
    }

    [Fact]
    public async Task Owner_sees_and_uses_nothing_of_anothers_without_naming_them_either()
    {
        await BecomeAsync(Privileges.Anyone);

        Assert.Empty((await Client.Status.GetStatusAsync(new() { AllVisible = true })).Owners);
        Assert.DoesNotContain((await Client.Operator.ListAuditAsync(new() { AllVisible = true })).Records, r => r.Owner != Me);
        Assert.False((await Client.Credentials.LogoutAsync(new() { Provider = "ligo" })).Existed);
        await RefusedAsync(Reason.NotFound, () => JobTokenAsync("theirs"));
        await RefusedAsync(Reason.NoLogin, () => TokenAsync(Calibration));
    }

    [Fact]
    public async Task Stream_ends_with_the_privilege_that_it_rests_on()
    {
        using var holds = Client.Holds.WatchHolds(new() { AllOwners = true });
        await holds.ResponseStream.MoveNext();
        await holds.ResponseStream.MoveNext();
        using var job = Client.Jobs.WatchJob(new() { Owner = Other, JobId = "theirs" });
        await job.ResponseStream.MoveNext();

        await BecomeAsync(Privileges.Operator);
        await Client.Jobs.EndJobsAsync(new() { Owner = Other, JobIds = { "theirs" } });
        await RefusedAsync(Reason.NotAllowed, async () => await job.ResponseStream.ReadAllAsync().CountAsync());

        await LoginAsync();
        await AddAsync("mine");
        await BecomeAsync(Privileges.Anyone);
        await Client.Credentials.LogoutAsync(new() { Provider = "ligo" });
        await RefusedAsync(Reason.NotAllowed, () => holds.ResponseStream.MoveNext());
    }

    private static RpcPermission PermissionOf(MethodDescriptor rpc) => RpcPermissions.For($"/{rpc.Service.FullName}/{rpc.Name}");

    private Task BecomeAsync(Privileges privilege)
    {
        string Members(Privileges of) => privilege == of ? $"[\"{Me}\"]" : "[]";
        return ReloadAsync(
            $"schedulers = {Members(Privileges.Scheduler)}\noperators = {Members(Privileges.Operator)}\n{Tickets}");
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
    private sealed record Row(string Request, Reason? Then = null);
}
