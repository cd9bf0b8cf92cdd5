using TokenManager.ProcessTests.Compatibility;

namespace TokenManager.PostgresTests;

public sealed class ReleasedStoreTests(Cluster cluster) : Site(cluster)
{
    [Theory]
    [InlineData("store-v1")]
    public async Task Database_of_a_released_format_opens_and_all_in_it_works(string format)
    {
        var folder = $"{Programs.Repository}/tests/{format}/postgres";
        Cluster.Sql(Database, $"SET ROLE \"{Cluster.User}\"; {File.ReadAllText($"{folder}/dump.sql")}");
        A.Installation.CreatePrivateFolder("state");

        await new ReleasedStore(A, A.Postgres).UseAsync(StoreFacts.Read(folder));
    }

    [Fact]
    public async Task Database_of_the_present_format_passes_the_same_use()
    {
        var store = new ReleasedStore(A, A.Postgres);
        var facts = await store.WriteAsync();
        if (ReleasedStore.KeepIn("postgres") is { } folder)
        {
            // Without its comments, and the lines that only psql understands.
            var dump = await Cluster.RunAsync("pg_dump", "--no-owner", "--inserts", Database);
            File.WriteAllLines($"{folder}/dump.sql", dump.Split('\n').Where(line => line is not ([] or ['\\' or '-', ..])));
            facts.Write(folder);
        }

        await store.UseAsync(facts);
    }
}
