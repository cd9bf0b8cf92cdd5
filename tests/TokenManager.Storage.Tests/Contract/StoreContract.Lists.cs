using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;

namespace TokenManager.Storage.Tests;

public abstract partial class StoreContract
{
    [Fact]
    public async Task Event_numbers_go_on_across_pruning_and_restarts()
    {
        var epoch = rig.Store.Epoch;
        Assert.Equal(("", 0, 0), await EventsAsync(0));

        await rig.CommitAsync(Release(Alice), Release(Alice), Release(Alice), new Change.Prune(5, 0, Noon));
        Assert.Equal(("1 2 3", 0, 3), await EventsAsync(0));

        await rig.CommitAsync(new Change.Prune(2, 0, Noon));
        Assert.Equal(("2 3", 1, 3), await EventsAsync(0));

        await rig.CommitAsync(new Change.Prune(0, 0, Noon));
        await rig.RestartAsync();
        Assert.Equal(("", 3, 3), await EventsAsync(0));

        await rig.CommitAsync(Release(Alice));
        Assert.Equal(("4", 3, 4), await EventsAsync(0));
        Assert.Equal(epoch, rig.Store.Epoch);
    }

    [Fact]
    public async Task Events_are_paged_for_one_owner_or_all()
    {
        await rig.CommitAsync(
            Release(Alice), Release(Bob), Release(Alice), Release(Alice with { Uid = 7 }), Release(Alice), Release(Bob));

        Assert.Equal(("2 3", 0, 6), await EventsAsync(1, limit: 2));
        Assert.Equal(("1 3", 0, 6), await EventsAsync(0, Alice, limit: 2));
        Assert.Equal(("5", 0, 6), await EventsAsync(3, Alice));
    }

    [Theory]
    [InlineData(null)]
    [InlineData("alice")]
    [InlineData("bob")]
    public async Task Paging_meets_each_held_job_once(string? name)
    {
        Owner[] owners = [Alice, Bob, Alice with { Uid = 7 }];
        var (owner, hold) = (owners.FirstOrDefault(o => o.Name == name), NewHold());
        var jobs = owners.SelectMany(o => Enumerable.Range(0, 25).Select(i => Job(o, $"7.{i}", i % 3 == 0 ? null : hold)))
            .ToList();
        await rig.CommitAsync(jobs.Select(job => new Change.SaveJob(job)));

        var seen = new List<HeldJob>();
        while (await rig.Store.ReadHeldJobsAsync(seen.LastOrDefault(), owner, 7, default) is { Count: > 0 } page)
        {
            Assert.InRange(page.Count, 1, 7);
            seen.AddRange(page);
            Assert.InRange(seen.Count, 1, jobs.Count);
        }

        var held = jobs.Where(job => job.Hold is not null && (owner is null || job.Owner == owner));
        AssertSame(held.Select(job => new HeldJob(job.Owner, job.Id, hold)), seen);
    }

    [Fact]
    public async Task Each_filter_narrows_the_audit_trail_newest_first()
    {
        AuditRecord[] records =
        [
            Audit(Alice) with { Credential = Ligo, Job = Id("1"), TokenId = "t1" },
            Audit(Bob) with { Job = Id("1"), TokenId = "t2" },
            Audit(Alice) with { Job = Id("2"), TokenId = "t1", Time = Noon.AddHours(1) },
            Audit(null) with { Action = AuditAction.Reload },
            Audit(Alice with { Uid = 7 }),
        ];
        await rig.CommitAsync(records.Select(record => new Change.AppendAudit(record)));
        var all = new AuditQuery(10);

        Assert.Equal("5 4", await AuditAsync(all with { Limit = 2 }));
        Assert.Equal("2 1", await AuditAsync(all with { Before = 3 }));
        Assert.Equal("3", await AuditAsync(all with { Since = Noon.AddHours(1) }));
        Assert.Equal("3 1", await AuditAsync(all with { Owner = Alice }));
        Assert.Equal("1", await AuditAsync(all with { Provider = Ligo.Provider }));
        Assert.Equal("2 1", await AuditAsync(all with { Job = Id("1") }));
        Assert.Equal("2", await AuditAsync(all with { Job = Id("1"), Owner = Bob }));
        Assert.Equal("3 1", await AuditAsync(all with { TokenId = "t1" }));
        Assert.Equal("", await AuditAsync(all with { TokenId = "t1", Owner = Bob }));
        Assert.Equal("4", await AuditAsync(all with { Action = AuditAction.Reload }));
    }

    [Fact]
    public async Task An_owner_who_fills_the_audit_trail_loses_only_their_own_routine_records()
    {
        AuditRecord[] records =
        [
            Audit(Bob), Audit(null) with { Action = AuditAction.Reload },
            Audit(Alice) with { Action = AuditAction.Revoke }, Audit(Alice) with { Action = AuditAction.Login },
            .. Enumerable.Repeat(Audit(Alice), 20),
        ];
        await rig.CommitAsync(records.Select(record => new Change.AppendAudit(record)));

        await rig.CommitAsync(new Change.Prune(0, 6, Noon));
        Assert.Equal("24 23 4 3 2 1", await AuditAsync(new AuditQuery(100)));

        await rig.CommitAsync(new Change.AppendAudit(Audit(Bob)), new Change.Prune(0, 4, Noon));
        Assert.Equal("25 4 3 2", await AuditAsync(new AuditQuery(100)));

        await rig.CommitAsync(new Change.Prune(0, 0, Noon), new Change.AppendAudit(Audit(Bob)));
        Assert.Equal("26 25", await AuditAsync(new AuditQuery(100)));
    }

    [Fact]
    public async Task Refused_needs_are_not_written_again_by_a_save_that_leaves_them_alone()
    {
        var login = Credential(Alice, "first") with { RefusedNeeds = [new RefusedNeed(Reading(), Lapsed, "settings")] };
        var unwritten = login with { RefusedNeeds = [] };
        await rig.CommitAsync(new Change.SaveCredential(login));

        await rig.CommitAsync(new Change.SaveCredential(unwritten with { RefreshToken = new("second") }, Before: unwritten));

        AssertSame([login with { RefreshToken = new("second") }], (await rig.LoadAsync()).Credentials);
    }

    private async Task<(string Numbers, long Pruned, long Last)> EventsAsync(long after, Owner? owner = null, int limit = 10)
    {
        var page = await rig.Store.ReadEventsAsync(after, owner, limit, default);
        return (string.Join(' ', page.Events.Select(item => item.Sequence)), page.Pruned, page.Last);
    }

    private async Task<string> AuditAsync(AuditQuery query) =>
        string.Join(' ', (await rig.Store.ReadAuditAsync(query, default)).Select(record => record.Sequence));
}
