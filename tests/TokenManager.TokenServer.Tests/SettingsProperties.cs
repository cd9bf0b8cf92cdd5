using TokenManager.Files;

namespace TokenManager.TokenServer.Tests;

public sealed class SettingsProperties : IDisposable
{
    private readonly string path = Path.GetTempFileName();

    [Fact]
    public void A_damaged_configuration_is_read_or_refused_at_its_file() =>
        Seeded.Damaged("""
            listen = "127.0.0.1:8470"
            issuer = "https://tokens.example:443"
            state_dir = "state"
            access_token_life = "20m"
            [clients.token-manager]
            [accounts.analyst]
            scopes = ["storage.read:/frames", "write:/out"]
            audiences = ["https://data.example"]
            """).Fuzz(
            text =>
            {
                File.WriteAllText(path, text);
                var error = Record.Exception(() => SettingsFile.Load(path));
                Assert.True(error is null or BadInputException, $"{error}");
                Assert.StartsWith(path, error?.Message ?? path);
                return error is null;
            },
            cases: 2000);

    public void Dispose() => File.Delete(path);
}
