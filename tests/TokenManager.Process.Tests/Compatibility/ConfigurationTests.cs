using System.Security.Cryptography.X509Certificates;
using TokenManager.SciTokens;

namespace TokenManager.ProcessTests.Compatibility;

/// <summary>The files in tests/released/configuration/ use every released key, and an unknown key is an error.</summary>
public sealed class ConfigurationTests
{
    [Theory]
    [InlineData("Daemon", "tokenmanagerd check --config tokenmanagerd.toml")]
    [InlineData("TokenServer", "tokenserver check --config tokenserver.toml")]
    [InlineData("TokenServer", "tokenserver workflow grant grants.toml bob --scope read:/")]
    [InlineData("Gate", "tokengate check --config tokengate.toml")]
    public async Task Every_released_key_is_accepted(string project, string command)
    {
        await using var site = new Installation();
        foreach (var file in Directory.GetFiles(Baseline.PathOf("configuration")))
        {
            site.WritePrivate(Path.GetFileName(file), File.ReadAllText(file));
        }

        var authority = new TestAuthority();
        var certificate = authority.Issue();
        var key = certificate.GetECDsaPrivateKey()!.ExportPkcs8PrivateKeyPem();
        site.CreatePrivateFolder("certificates");
        site.WritePrivate("certificates/0a1b2c3d.0", authority.Pem);
        site.WritePrivate("ca.pem", authority.Pem);
        site.WritePrivate("certificate.pem", certificate.ExportCertificatePem());
        site.WritePrivate("key.pem", key);
        site.WritePrivate("keys.json", SigningKey.PublicKeySet(SigningKey.FromPem(key)));
        site.WritePrivate("secret", "user:a-password-that-is-long-enough");

        var words = command.Split(' ');
        var outcome = await RunningProgram.RunAsync(
            ["env", "--chdir", site.Folder, Programs.Find(project, words[0]), .. words[1..]]);
        Assert.True(outcome.ExitCode == 0, outcome.Error);
    }
}
