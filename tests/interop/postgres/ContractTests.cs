using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;
using TokenManager.Storage.Encryption;
using TokenManager.Storage.Maintenance;
using TokenManager.Storage.Postgres;
using TokenManager.Storage.Tests;

namespace TokenManager.PostgresTests;

public sealed class ContractTests : StoreContract, IClassFixture<Cluster>
{
    private readonly Rig rig;

    public ContractTests(Cluster cluster)
        : this(new Rig(cluster))
    {
    }

    private ContractTests(Rig rig)
        : base(rig) => this.rig = rig;

    [Fact]
    public async Task Commit_whose_answer_was_lost_is_not_made_twice()
    {
        var store = rig.Store;
        Change Release(string owner) =>
            new Change.AppendEvent(new Event(EventKind.Release, DateTimeOffset.UnixEpoch, new Owner(owner, 1), [], null));

        // With a standby that never answers, a commit is durable here and then waits. Ending its session loses only the answer.
        rig.Sql("ALTER SYSTEM SET synchronous_standby_names = 'absent'");
        rig.Sql("SELECT pg_reload_conf()");
        var batch = new List<Change>();
        var committed = 0;
        for (var commit = Task.CompletedTask; !commit.IsFaulted; committed++)
        {
            batch = [Release("first")];
            commit = Task.Run(() => store.CommitAsync(batch));
            await Eventually.TrueAsync(() =>
                rig.Sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'") is null
                && commit.IsCompleted);
        }

        rig.Sql("ALTER SYSTEM RESET synchronous_standby_names");
        rig.Sql("SELECT pg_reload_conf()");
        Assert.Equal(committed, (await store.ReadEventsAsync(0, null, 1, default)).Last);

        await store.CommitAsync([.. batch, Release("second")]);
        var since = (await store.ReadEventsAsync(committed - 1, null, 10, default)).Events;
        Assert.Equal(["first", "second"], since.Select(item => item.Item.Owner.Name));
    }

    [Fact]
    public async Task Daemon_that_another_has_replaced_writes_nothing_more()
    {
        var first = rig.Store;
        Assert.Contains("in use", Assert.Throws<StoreException>(rig.Open).Message);

        rig.Sql("UPDATE token_manager.hosts SET daemon = 'another'");
        var error = await Assert.ThrowsAsync<StoreException>(() => first.CommitAsync([new Change.SaveCursor("late", 1)]));
        Assert.Contains("taken the place", error.Message);
        Assert.Empty((await first.LoadAsync(default)).Cursors);
    }

    [Fact]
    public void Store_from_a_newer_release_is_refused_by_name()
    {
        rig.Sql("UPDATE token_manager.format SET version = 99");
        Assert.Contains("newer release", Assert.Throws<StoreException>(rig.Open).Message);
    }

    private sealed class Rig : IStoreRig
    {
        private readonly string folder = Directory.CreateTempSubdirectory("tm-").FullName;
        private readonly Cluster cluster;
        private readonly PostgresSettings settings;
        private PostgresStore? store;

        public Rig(Cluster cluster)
        {
            (this.cluster, settings) = (cluster, cluster.Settings(cluster.NewDatabase(), "a"));
            PostgresSetup.Initialize(settings, $"{folder}/state", $"{folder}/key");
        }

        public IStore Store => store ??= Open();

        public PostgresStore Open() => PostgresStore.Open(settings, MasterKey.Load($"{folder}/key"), TimeProvider.System);

        public object? Sql(string sql) => cluster.Sql(settings.Database, sql);

        public void Close()
        {
            store?.Dispose();
            store = null;
        }

        public IDisposable FailWritesOf(JobId job)
        {
            Sql($"ALTER TABLE token_manager_a.jobs ADD CONSTRAINT fault CHECK (id <> '{job}')");
            return new Repair(this);
        }

        public void Dispose()
        {
            Close();
            Directory.Delete(folder, recursive: true);
        }

        private sealed class Repair(Rig rig) : IDisposable
        {
            public void Dispose() => rig.Sql("ALTER TABLE token_manager_a.jobs DROP CONSTRAINT fault");
        }
    }
}
