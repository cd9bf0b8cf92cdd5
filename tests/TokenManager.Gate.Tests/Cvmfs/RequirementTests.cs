using TokenManager.Gate.Configuration;
using TokenManager.Gate.Cvmfs;

namespace TokenManager.Gate.Tests;

public sealed class RequirementTests(Site site) : IClassFixture<Site>
{
    [Theory]
    [InlineData("https://issuer.example", "read:/", true)]
    [InlineData("https://issuer.example", "read:/frames", false)]
    [InlineData("https://issuer.example;/frames", "storage.read:/frames", true)]
    [InlineData("https://issuer.example;/frames", "storage.read:/frames/O4", false)]
    [InlineData("https://issuer.example;/frames", "storage.read:/frame", false)]
    [InlineData("https://issuer.example;/frames", "storage.stage:/ storage.modify:/", false)]
    [InlineData("\uFEFFhttps://issuer.example ; /frames\r\n\r\n/DC=org/CN=x\r\n", "read:/frames", true)]
    [InlineData("https://issuer.example;/a\nhttps://issuer.example;/b", "read:/a", true)]
    [InlineData("https://other.example;/a\nhttps://issuer.example;/b", "read:/a", false)]
    [InlineData("https://issuer.example.org;/", "read:/", false)]
    [InlineData("https://issuer.example;", "read:/", false)]
    [InlineData("/ligo/Role=pilot", "read:/", false)]
    [InlineData("", "read:/", false)]
    public async Task A_token_must_read_a_path_that_is_named_for_its_issuer(string membership, string scopes, bool met) =>
        Assert.Equal(met, await MeetsAsync(membership, site.Token(scopes)));

    [Theory]
    [InlineData("/frames", "/vo", true)]
    [InlineData("/frames", "/other", false)]
    [InlineData("/", "/vo", false)]
    public async Task A_group_must_be_able_to_read_all_of_the_path(string path, string group, bool met) =>
        Assert.Equal(met, await MeetsAsync($"{Site.Issuer};{path}", site.Token("wlcg.groups", groups: [group])));

    private async Task<bool> MeetsAsync(string membership, string token)
    {
        var file = site.Write("based.toml", Site.Configuration.Replace("base_path = \"/\"", "base_path = \"/vo\""));
        var settings = GateSettingsFile.Load(file);
        return new MembershipRequirement(membership)
            .Unmet(await settings.NewValidator().ValidateAsync(token), settings.Issuers[0]) is null;
    }
}
