using TokenManager.Core.Persistence;
using TokenManager.Storage.Errors;
using TokenManager.Storage.Folder;
using TokenManager.Storage.Maintenance;
using TokenManager.Storage.Sqlite;

namespace TokenManager.Storage.Tests;

public sealed class DurabilityTests : IDisposable
{
    private readonly SqliteRig rig = new();

    public void Dispose() => rig.Dispose();

    [Fact]
    public async Task A_second_daemon_is_refused_until_the_first_is_killed_and_nothing_acknowledged_is_lost()
    {
        using (var first = new StoreProcess(rig))
        {
            Assert.Equal("ok", await first.CommitAsync(10));
            rig.AssertRefused(() => _ = rig.Store, $"the store in {rig.StateDir} is in use", "stop that one");
            Assert.Contains("jobs 10,", SqliteStore.Check(rig.StateDir, rig.Key), StringComparison.Ordinal);
            Assert.Equal("ok", await first.CommitAsync(10));
            first.Send(100_000);
            Assert.True(SpinWait.SpinUntil(() => new FileInfo(rig.File + "-wal").Length > 1 << 20, TimeSpan.FromMinutes(1)));
        }

        Assert.Contains((await rig.LoadAsync()).Jobs.Count, (int[])[20, 100_020]);
    }

    [Fact]
    public async Task A_child_process_inherits_nothing_of_the_store()
    {
        await rig.FillAsync();
        var start = new System.Diagnostics.ProcessStartInfo("ls", ["-l", "/proc/self/fd/"]) { RedirectStandardOutput = true };
        using var child = System.Diagnostics.Process.Start(start)!;

        var descriptors = await child.StandardOutput.ReadToEndAsync();

        Assert.Contains("pipe:", descriptors, StringComparison.Ordinal);
        Assert.DoesNotContain(rig.StateDir, descriptors, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Commits_work_again_once_the_kernel_takes_writes_again()
    {
        using (var daemon = new StoreProcess(rig))
        {
            Assert.Equal("ok", await daemon.CommitAsync(10));
            await daemon.LimitFileSizeAsync("200000");
            Assert.Contains("disk I/O error", await daemon.CommitAsync(5000), StringComparison.Ordinal);
            await daemon.LimitFileSizeAsync("unlimited");
            Assert.Equal("ok", await daemon.CommitAsync(5000));
        }

        Assert.Equal(5010, (await rig.LoadAsync()).Jobs.Count);
    }

    [Fact]
    public async Task A_full_disk_is_named_and_the_batch_goes_through_once_there_is_room()
    {
        var folder = StateFolder.Find(rig.StateDir);
        var (database, ring) = StoreOpener.Open(folder, rig.Key, StoreFormat.Current);
        using (var writer = new Writer(database, ring, folder))
        {
            var batch = SaveJobs(5000);
            database.Script("PRAGMA max_page_count = 30");
            var fault = Assert.Throws<StoreException>(() => StoreFaults.Guard(rig.File, () => writer.Commit(batch)));
            Assert.EndsWith("the disk is full", fault.Message, StringComparison.Ordinal);

            database.Script("PRAGMA max_page_count = 100000");
            writer.Commit(batch);
        }

        Assert.Equal(5000, (await rig.LoadAsync()).Jobs.Count);
    }

    [Theory]
    [InlineData("state/store.db")]
    [InlineData("state/store.db-wal")]
    [InlineData("state")]
    public async Task No_commit_goes_to_a_file_that_is_no_longer_there(string name)
    {
        await rig.FillAsync(jobs: 1);
        Directory.Move(rig.At(name), rig.At("away"));
        await AssertCommitFailsAsync();

        SqliteRig.WritePrivate(rig.At(name), []);
        await AssertCommitFailsAsync();

        File.Delete(rig.At(name));
        Directory.Move(rig.At("away"), rig.At(name));
        await rig.CommitAsync(SaveJobs(2));
        Assert.Equal(2, (await rig.RestartAsync()).Jobs.Count);
    }

    [Fact]
    public async Task No_commit_goes_to_a_file_that_was_copied_over()
    {
        await rig.FillAsync(jobs: 500);
        StoreBackup.Write(rig.StateDir, rig.Key, rig.At("backup"));
        File.WriteAllBytes(rig.File, File.ReadAllBytes(rig.At("backup")));

        await AssertCommitFailsAsync();
        await AssertCommitFailsAsync();
    }

    [Fact]
    public async Task A_long_read_does_not_hold_up_commits_and_the_log_shrinks_after_it()
    {
        await rig.FillAsync();
        using (var reader = Database.Open(rig.File))
        {
            reader.Script("BEGIN; SELECT count(*) FROM jobs");
            await rig.CommitAsync(Enumerable.Repeat(new Change.AppendAudit(Audit(Alice, new string('x', 1 << 20))), 20));
            await rig.CommitAsync(new Change.Prune(0, 0, Noon));
            Assert.True(new FileInfo(rig.File + "-wal").Length > 20 << 20);
        }

        await rig.CommitAsync(new Change.Prune(0, 0, Noon));

        Assert.InRange(new FileInfo(rig.File + "-wal").Length, 0, 16 << 20);
    }

    [Fact]
    public async Task Churn_with_pruning_does_not_grow_the_file()
    {
        var pages = new List<long>();
        for (var round = 0; round < 30; round++)
        {
            await rig.CommitAsync(Enumerable.Range(0, 100).SelectMany(i => new Change[]
            {
                new Change.SaveJob(Job(Alice, $"{i}", NewHold()) with { Declaration = Declared($"/{round}/{i}") }),
                new Change.SaveToken(Token(Alice, "a", $"/{round}/{i}")),
                new Change.AppendAudit(Audit(Alice, "a token")),
                Release(Alice),
            }));
            await rig.CommitAsync(new Change.Prune(100, 100, Noon.AddDays(1)));
            pages.Add((long)rig.Sql("PRAGMA page_count")[0]);
        }

        Assert.InRange(pages[^1], 1, pages[4] * 1.15);
    }

    [Fact]
    public async Task A_closed_store_says_so()
    {
        var store = rig.Store;
        rig.Close();

        await Assert.ThrowsAsync<StoreException>(() => store.CommitAsync(SaveJobs(1)));
        await Assert.ThrowsAsync<StoreException>(() => store.LoadAsync(default));
    }

    private async Task AssertCommitFailsAsync()
    {
        var fault = await Assert.ThrowsAsync<StoreException>(() => rig.CommitAsync(SaveJobs(5)));
        Assert.Contains("deleted, replaced or changed", fault.Message, StringComparison.Ordinal);
    }
}
