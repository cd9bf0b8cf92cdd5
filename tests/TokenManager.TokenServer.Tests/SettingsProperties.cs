using TokenManager.Issuing.Policies;
using TokenManager.TokenServer.Configuration;

namespace TokenManager.TokenServer.Tests;

public sealed class SettingsProperties : IDisposable
{
    private readonly string path = Path.GetTempFileName();

    [Fact]
    public void A_damaged_configuration_is_read_or_refused_at_its_file() => Fuzz(
        """
        listen = "127.0.0.1:8470"
        issuer = "https://tokens.example:443"
        state_dir = "state"
        master_key_file = "master.key"
        policy_file = "policy.toml"
        access_token_life = "20m"
        proxies = ["::1"]
        [clients.token-manager]
        redirect_uris = ["https://portal.example/back"]
        [upstream]
        issuer = "https://login.example"
        client_id = "tokenserver"
        """,
        () => SettingsFile.Load(path));

    [Fact]
    public void So_is_a_damaged_policy() => Fuzz(
        ServerRig.Rules, () =>
            SettingsFile.LoadPolicy(path).For(Subject.ForUser("alice", [])).Give(new(SciTokens.ScopeSet.Empty, [])));

    [Fact]
    public void So_is_a_damaged_file_of_grants() => Fuzz(
        $"""
        [grants.frames]
        user = "alice"
        scopes = ["storage.read:/frames", "write:/out"]
        audiences = ["https://data.example"]
        expires = "2030-01-31T00:00:00Z"
        sha256 = "{WorkflowGrants.Hash("")}"
        """,
        () => WorkflowGrants.Load(path));

    public void Dispose() => File.Delete(path);

    private void Fuzz(string sound, Func<object> load) => Seeded.Damaged(sound).Fuzz(
        text =>
        {
            File.WriteAllText(path, text);
            var error = Record.Exception(load);
            Assert.True(error is null or BadInputException, $"{error}");
            Assert.StartsWith(path, error?.Message ?? path);
            return error is null;
        },
        cases: 1000);
}
