using System.Text;
using TokenManager.Gate.Commands;
using TokenManager.Gate.Configuration;

namespace TokenManager.Gate.Tests;

public sealed class ConversionTests : IDisposable
{
    private const string Global = "[Global]\naudience = https://data.example\n";
    private const string Plain = Global + "[Issuer a]\nissuer = https://a.example\nbase_path = /a\n";
    private const string Second = "[Issuer b]\nissuer = https://b.example\nbase_path = /b\n";

    private readonly Site site = new();

    public void Dispose() => site.Dispose();

    [Fact]
    public async Task A_sites_file_becomes_a_configuration_that_trusts_the_same_issuers_in_the_same_places()
    {
        var text = """
            # A comment
            [Global]
            onmissing = deny
            audience = one, two ; not three
            audience_json = ["a \"third\", with a comma"]

            [Issuer https://a.example/vo]
            Issuer: https://a.example/vo
            base_path = /old

            [issuer https://a.example/vo]
            base_path = /disk/, /tape/100%/café
            restricted_path = /user /group
            map_subject = False

            [Issuer HTTPS://a.example/v-o]
            issuer = https://b.example
            base_path = /
            """;
        File.WriteAllText(site.At("scitokens.cfg"), text.ReplaceLineEndings("\r\n"), Encoding.Unicode);
        var outcome = await RunningProgram.RunAsync([Site.Program, "convert", site.At("scitokens.cfg")]);
        Assert.Equal((0, ""), (outcome.ExitCode, outcome.Error));

        var settings = GateSettingsFile.Load(site.Write("converted.toml", outcome.Output));
        Assert.Equal(["one", "two", "a \"third\", with a comma"], settings.Audiences);
        Assert.Equal(
            ["https://b.example: / in /", "https://a.example/vo: /user /group in /disk /tape/100%25/caf%C3%A9"],
            settings.Issuers.Select(i =>
                $"{i.Issuer}: {string.Join(' ', i.RestrictedPaths)} in {string.Join(' ', i.BasePaths)}"));
    }

    [Theory]
    [InlineData(Plain + "name_mapfile = /etc/map", "name_mapfile is not carried over")]
    [InlineData(Plain + "something_new = yes", "something_new is not carried over")]
    [InlineData(Plain + "[Global]\nonmissing = passthrough", "write group_rules")]
    [InlineData(Plain + "[Global]\naudience =", "names no audience")]
    [InlineData(Plain + Second + "authorization_strategy = group mapping", "ignores scopes")]
    [InlineData(Plain + Second + "restricted_path = relative", "no usable path")]
    [InlineData(Plain + Second + "issuer = https://a.example", "XRootD uses only that")]
    [InlineData(Plain + "[Issuer b]\nissuer = https://b.example\n  base_path = /b", "lacks issuer or base_path")]
    [InlineData(Plain + "[Isuer b]\nissuer = https://b.example\nbase_path = /b", "XRootD ignores it")]
    public void What_cannot_be_carried_over_is_named_and_gains_no_trust(string text, string warning)
    {
        var (output, errors) = (new StringWriter(), new StringWriter());
        XrootdConversion.Run(site.Write("scitokens.cfg", text), output, errors);
        Assert.Contains(warning, errors.ToString());
        var issuer = Assert.Single(GateSettingsFile.Load(site.Write("converted.toml", output.ToString())).Issuers);
        Assert.Equal(("https://a.example", "/a"), (issuer.Issuer, $"{Assert.Single(issuer.BasePaths)}"));
    }

    [Theory]
    [InlineData(Global, "has no issuer")]
    [InlineData(Plain + "[Issuer b", "line 6")]
    [InlineData(Plain + "[Global]\naudience_json = [null]", "not a JSON list of strings")]
    public void A_file_that_XRootD_could_not_use_gives_no_configuration(string text, string problem)
    {
        var (file, output) = (site.Write("scitokens.cfg", text), new StringWriter());
        var error = Assert.Throws<BadInputException>(() => XrootdConversion.Run(file, output, new StringWriter()));
        Assert.Contains(problem, error.Message);
        Assert.Equal("", output.ToString());
    }
}
