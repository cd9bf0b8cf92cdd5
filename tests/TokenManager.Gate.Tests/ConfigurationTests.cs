using System.Net;
using System.Net.Sockets;
using System.Text;
using TokenManager.Gate.Configuration;

namespace TokenManager.Gate.Tests;

public sealed class ConfigurationTests : IDisposable
{
    private readonly Site site = new();

    public void Dispose() => site.Dispose();

    [Theory]
    [InlineData("audiences =", "audience =", "did you mean audiences?")]
    [InlineData("[\"https://data.example\"]", "[]", "audiences is empty")]
    [InlineData("https://issuer", "http://issuer", "plain http is for loopback only")]
    [InlineData("base_path = \"/\"", "", "base_path is missing")]
    [InlineData("base_path = \"/\"", "base_path = \"vo\"", "must start with /")]
    [InlineData("base_path = \"/\"", "base_path = [\"/disk\", \"tape\"]", "must start with /")]
    [InlineData("base_path = \"/\"", "base_path = []", "the list is empty")]
    [InlineData("\"/new/closed\"", "\"/in/sub\"", "two group rules for /in/sub")]
    [InlineData("path = \"/new/closed\"", "read = []", "path is missing")]
    [InlineData("create = ", "craete = ", "did you mean create?")]
    [InlineData("keys.json", "data/in/a", "is not a JSON Web Key Set")]
    [InlineData("keys.json", "missing.json", "does not exist")]
    [InlineData("keys_file", "ca_file", "has no certificate")]
    [InlineData("[nginx]", "[issuers.again]\nissuer = \"https://issuer.example\"\nbase_path = \"/\"\n[nginx]", "named twice")]
    [InlineData("[issuers.vo]", "[other]", "no issuer is trusted")]
    [InlineData("root = \"data\"", "root = \"/\"", "the whole file system")]
    [InlineData("192.0.2.7", "192.0.2.0/24", "must be IP addresses")]
    [InlineData("audiences", "key_cache_dir = \"missing\"\naudiences", "is not a directory")]
    [InlineData("audiences", "key_cache_dir = \"/tmp\"\naudiences", "other accounts can write")]
    public void A_mistake_is_named(string text, string replacement, string expected)
    {
        site.Write("config.toml", Site.Configuration.Replace(text, replacement));
        Assert.Contains(expected, Assert.Throws<BadInputException>(() => GateSettingsFile.Load(site.ConfigFile)).Message);
    }

    [Fact]
    public async Task Files_saved_on_Windows_work()
    {
        File.WriteAllText(site.ConfigFile, Site.Configuration.Replace("\n", "\r\n").Replace("root", "Root"), Encoding.Unicode);
        File.WriteAllText(site.At("keys.json"), File.ReadAllText(site.At("keys.json")), Encoding.Unicode);
        var settings = GateSettingsFile.Load(site.ConfigFile);
        Assert.Equal(site.At("data"), settings.Nginx?.Root);
        Assert.True((await settings.NewValidator().ValidateAsync(site.Token("read:/"))).IsValid);
    }

    [Fact]
    public async Task Check_tells_a_good_configuration_from_an_issuer_that_is_down_and_a_root_that_is_missing()
    {
        Assert.Contains("is valid", (await CheckAsync(Site.Configuration)).Succeeded());

        using var closed = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        closed.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        var issuer = $"http://{closed.LocalEndPoint}";
        var down = await CheckAsync(Site.Configuration.Replace(Site.Issuer, issuer).Replace("keys_file", "#"));
        Assert.Equal((1, ""), (down.ExitCode, down.Output));
        Assert.Contains($"cannot get the keys of {issuer}", down.Error);

        var missing = await CheckAsync(Site.Configuration.Replace("\"data\"", "\"missing\""));
        Assert.Equal(2, missing.ExitCode);
        Assert.Contains("is not a directory that this account can enter", missing.Error);
    }

    private Task<Outcome> CheckAsync(string configuration) =>
        RunningProgram.RunAsync([Site.Program, "check", "--config", site.Write("config.toml", configuration)]);
}
