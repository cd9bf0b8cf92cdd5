namespace TokenManager.ProcessTests.Compatibility;

public sealed class StoreTests : DaemonRig
{
    private string StoreFile => $"{Installation.StateDir}/store.db";

    public override async Task InitializeAsync() => Issuer = await FakeIssuer.StartAsync();

    [Theory]
    [InlineData("store-v1")]
    public async Task Store_of_a_released_format_opens_and_all_in_it_works(string format)
    {
        var folder = $"{Programs.Repository}/tests/{format}/sqlite";
        Installation.CreatePrivateFolder("state");
        File.Copy($"{folder}/store.db", StoreFile);
        File.SetUnixFileMode(StoreFile, UnixFileMode.UserRead | UnixFileMode.UserWrite);

        await new ReleasedStore(this, AllRoles).UseAsync(StoreFacts.Read(folder));
    }

    [Fact]
    public async Task Store_of_the_present_format_passes_the_same_use()
    {
        var store = new ReleasedStore(this, AllRoles);
        var facts = await store.WriteAsync();
        if (ReleasedStore.KeepIn("sqlite") is { } folder)
        {
            File.Copy(StoreFile, $"{folder}/store.db");
            facts.Write(folder);
        }

        await store.UseAsync(facts);
    }
}
