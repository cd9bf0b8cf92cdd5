using TokenManager.Core.Model;
using TokenManager.Core.Persistence;
using TokenManager.Core.Values;

namespace TokenManager.Storage.Tests;

/// <summary>What every <see cref="IStore"/> promises. A kind of store derives from this with its own rig.</summary>
public abstract partial class StoreContract(IStoreRig rig) : IDisposable
{
    public void Dispose()
    {
        rig.Dispose();
        GC.SuppressFinalize(this);
    }

    [Fact]
    public async Task Every_field_of_every_record_survives_a_restart()
    {
        var credentials = Generators.Credentials.Draw(300).DistinctBy(c => (c.Owner, c.Key)).ToList();
        var jobs = Generators.Jobs.Draw(300).DistinctBy(job => (job.Owner, job.Id)).ToList();
        var tokens = Generators.Tokens.Draw(300).DistinctBy(token => (token.Owner, token.Key)).ToList();
        var (events, audit) = (Generators.Events.Draw(300), Generators.AuditRecords.Draw(300));
        await rig.CommitAsync(
        [
            .. credentials.Select(credential => new Change.SaveCredential(credential)),
            .. jobs.Select(job => new Change.SaveJob(job)),
            .. tokens.Select(token => new Change.SaveToken(token)),
            .. events.Select(item => new Change.AppendEvent(item)),
            .. audit.Select(record => new Change.AppendAudit(record)),
            new Change.SaveCursor("hooks", long.MaxValue),
        ]);

        var state = await rig.RestartAsync();

        AssertSame(credentials, state.Credentials);
        AssertSame(jobs, state.Jobs);
        AssertSame(tokens, state.Tokens);
        AssertSame(events, (await rig.Store.ReadEventsAsync(0, null, 1000, default)).Events.Select(item => item.Item));
        AssertSame(audit, (await rig.Store.ReadAuditAsync(new AuditQuery(1000), default)).Select(item => item.Item));
        Assert.Equal(new Dictionary<string, long> { ["hooks"] = long.MaxValue }, state.Cursors);
        Assert.Contains("every secret opens", await rig.Store.VerifyAsync(default), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Broken_text_from_an_issuer_cannot_block_the_journal()
    {
        const string Half = "half \ud83d of a pair\0";
        await rig.CommitAsync(
            new Change.SaveCredential(Credential(Alice, new string('x', Secret.MaxLength)) with { Identity = new(Half, Half) }),
            new Change.AppendAudit(Audit(Alice, Half) with { TokenId = Half }));

        Assert.Equal("half \ufffd of a pair\0", Assert.Single((await rig.RestartAsync()).Credentials).Identity!.Subject);
    }

    [Fact]
    public async Task A_batch_is_applied_in_order()
    {
        var last = Credential(Alice, "second");
        await rig.CommitAsync(
            new Change.DeleteJob(Alice, Id("never")),
            new Change.SaveJob(Job(Alice, "gone")),
            new Change.DeleteJob(Alice, Id("gone")),
            new Change.Prune(0, 0, Noon),
            new Change.SaveJob(Job(Alice, "moved", NewHold())),
            new Change.SaveJob(Job(Alice, "moved") with { Phase = Phase.Execute }),
            new Change.SaveCredential(Credential(Alice, "first")),
            new Change.SaveCredential(last),
            new Change.SaveToken(Token(Alice, "first")),
            new Change.SaveToken(Token(Alice, "second")),
            new Change.SaveToken(Token(Alice, "gone", "/other")),
            new Change.DeleteToken(Alice, new TokenKey(Reading("/other"))),
            new Change.SaveCursor("hooks", 1),
            new Change.SaveCursor("hooks", 2));

        var state = await rig.RestartAsync();

        AssertSame([Job(Alice, "moved") with { Phase = Phase.Execute }], state.Jobs);
        AssertSame([last], state.Credentials);
        AssertSame([Token(Alice, "second")], state.Tokens);
        Assert.Equal(2, state.Cursors["hooks"]);
    }

    [Fact]
    public async Task A_failed_batch_leaves_nothing_and_works_when_it_comes_again()
    {
        Change[] batch = [Release(Alice), new Change.SaveJob(Job(Alice, "1", NewHold())), new Change.SaveJob(Job(Alice, "2"))];
        using (rig.FailWritesOf(Id("2")))
        {
            await Assert.ThrowsAsync<StoreException>(() => rig.CommitAsync(batch));
            Assert.Empty((await rig.LoadAsync()).Jobs);
        }

        await rig.CommitAsync(batch);

        Assert.Equal(2, (await rig.RestartAsync()).Jobs.Count);
        Assert.Equal(1, Assert.Single((await rig.Store.ReadEventsAsync(0, null, 10, default)).Events).Sequence);
    }

    [Fact]
    public async Task Reads_beside_commits_see_only_whole_batches()
    {
        var store = rig.Store;
        var writing = Task.Run(async () =>
        {
            for (var batch = 0; batch < 20; batch++)
            {
                await store.CommitAsync([.. SaveJobs(100, $"b{batch}"), new Change.SaveCursor("batches", batch + 1)]);
            }
        });

        do
        {
            var states = await Task.WhenAll(Enumerable.Range(0, 8).Select(_ => store.LoadAsync(default)));
            Assert.All(states, state => Assert.Equal(state.Cursors.GetValueOrDefault("batches") * 100, state.Jobs.Count));
        }
        while (!writing.IsCompleted);
        await writing;
    }

    [Fact]
    public async Task Deleting_a_credential_takes_its_tokens_and_nobody_elses()
    {
        Owner[] others = [Bob, Alice with { Uid = 2000 }, Alice with { Name = "Alice" }];
        await rig.CommitAsync(others.Append(Alice).SelectMany(owner =>
            new Change[] { new Change.SaveCredential(Credential(owner, "r")), new Change.SaveToken(Token(owner, "a")) }));

        await rig.CommitAsync(new Change.DeleteCredential(Alice, Ligo));

        var state = await rig.RestartAsync();
        AssertSame(others, state.Credentials.Select(credential => credential.Owner));
        AssertSame(others, state.Tokens.Select(token => token.Owner));
    }

    [Fact]
    public async Task Loaded_jobs_share_their_owner_declaration_and_hold()
    {
        var hold = NewHold();
        await rig.CommitAsync(new Change.SaveJob(Job(Alice, "1", hold)), new Change.SaveJob(Job(Bob, "2")));
        await rig.CommitAsync(new Change.SaveJob(Job(Alice with { }, "3", hold with { })));

        var jobs = (await rig.RestartAsync()).Jobs.Where(job => job.Owner == Alice).ToList();

        Assert.Same(jobs[0].Owner, jobs[1].Owner);
        Assert.Same(jobs[0].Declaration, jobs[1].Declaration);
        Assert.Same(jobs[0].Hold, jobs[1].Hold);
    }

    [Fact]
    public async Task Pruning_drops_expired_tokens_and_keeps_what_jobs_have()
    {
        var held = Job(Alice, "1", NewHold());
        await rig.CommitAsync(
            new Change.SaveJob(held),
            new Change.SaveToken(Token(Alice, "old", "/a", minutes: 5)),
            new Change.SaveToken(Token(Alice, "fresh", "/b", minutes: 15)),
            new Change.Prune(0, 0, Noon.AddMinutes(10)));

        var state = await rig.RestartAsync();

        AssertSame([held], state.Jobs);
        Assert.Equal("fresh", Assert.Single(state.Tokens).Token.Value.Reveal());
    }
}
