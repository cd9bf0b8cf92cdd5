using TokenManager.Cli.Jobs;
using static Google.Protobuf.WellKnownTypes.TimeExtensions;

namespace TokenManager.Cli.Tests;

/// <summary>The parts of the kit that need no daemon. The bridge's tests cover the rest.</summary>
public sealed class KitTests
{
    [Theory]
    [InlineData("provider = 'ligo'\nname = 'robot'", "ligo/robot read:/a?x=1 label for a b max_life=10m label=frames")]
    [InlineData("provider = 'ligo/robot'", "ligo/robot Label=frames MAX-LIFE=600s read:/a?x=1,label FOR a,b;")]
    public void Job_file_and_line_can_say_the_same(string login, string line)
    {
        var expected = new Need
        {
            Provider = "ligo",
            CredentialName = "robot",
            Scopes = { "read:/a?x=1", "label" },
            Audience = "a b",
            MaxLife = TimeSpan.FromMinutes(10).ToDuration(),
            Label = "frames",
        };
        var file = $"""
            {login}
            [execute]
            scopes = ['read:/a?x=1', 'label']
            audience = ['a', 'b']
            max_life = '10m'
            label = 'frames'
            """;
        Assert.Equal([expected], JobFile.Read(TomlFile.Parse(file, "job.toml")).Execute);
        Assert.Equal([expected], NeedParser.ParseLine("execute_token", line));
    }

    [Theory]
    [InlineData("ligo read:/a max_life=10", "has a max_life that is not a duration")]
    [InlineData("ligo read:/a max_life = 10m", "must have max_life at most once, with a value")]
    [InlineData("ligo read:/a label=", "must have label at most once, with a value")]
    [InlineData("ligo read:/a label=a label=b", "must have label at most once")]
    [InlineData("ligo max_life=10m", "names no scope")]
    [InlineData("ligo read:/a for label=a", "with the audiences after it")]
    public void Mistake_in_a_setting_is_named(string line, string message) => Assert.Contains(
        message, Assert.Throws<BadInputException>(() => NeedParser.ParseLine("execute_token", line).ToList()).Message);

    [Fact]
    public void First_file_waits_for_all_tokens_and_comes_back_when_it_is_deleted()
    {
        var folder = Directory.CreateTempSubdirectory();
        try
        {
            var path = Path.Join(folder.FullName, "token");
            var files = new TokenFileKeeper(path);
            AccessToken first = new() { Label = "a", Value = "A" }, second = new() { Label = "b", Value = "B" };
            files.WritePhase([second], complete: false);
            Assert.Equal((null, false, "B"), (files.FirstPath, File.Exists(path), File.ReadAllText($"{path}-b")));

            files.WritePhase([first, second]);
            File.Delete(path);
            files.WritePhase([first, second]);
            Assert.Equal("A", File.ReadAllText(files.FirstPath!));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }
}
