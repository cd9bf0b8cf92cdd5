using System.Text;
using System.Text.RegularExpressions;
using CsCheck;
using TokenManager.Cli.Jobs;

namespace TokenManager.Cli.Tests;

public sealed class JobFileTests
{
    private const string Example = """
        provider = "ligo"
        isolation = "job"
        [[stage-in]]
        scopes = ["storage.read:/a", "storage.read:/b"]
        [[stage-in]]
        label = "cal"
        name = "robot"
        [stage-out]
        audience = "https://data"
        scopes = "storage.create:/out"
        """;

    [Fact]
    public void Needs_take_the_defaults_that_they_do_not_override()
    {
        var declaration = Read("""
            provider = "ligo"
            audience = "https://data"
            Isolation = "JOB"
            [[stage-in]]
            scopes = "storage.read:/a storage.read:/b"
            [[stage_in]]
            provider = "osg"
            name = "robot"
            audience = ""
            label = "calibration"
            [stage-out]
            scopes = ["storage.create:/out"]
            """);

        var ligo = new Need { Provider = "ligo", Audience = "https://data" };
        Assert.Equal(
            new Declaration
            {
                Isolation = Isolation.Job,
                StageIn =
                {
                    new Need(ligo) { Scopes = { "storage.read:/a storage.read:/b" } },
                    new Need { Provider = "osg", CredentialName = "robot", Label = "calibration" },
                },
                StageOut = { new Need(ligo) { Scopes = { "storage.create:/out" } } },
            },
            declaration);
    }

    [Theory]
    [InlineData("[execute]\nscope = 'a'", "line 3: unknown key scope in [execute]\n  did you mean scopes?")]
    [InlineData("[execute]\nscopes = []", "line 3: scopes is empty")]
    [InlineData("[execute]\nscopes = ' , '", "line 3: scopes is empty")]
    [InlineData("[execute]\nscopes = 1", "line 3: scopes must be text")]
    [InlineData("scopes = 'a'\n[execute]", "line 2: unknown key scopes")]
    [InlineData("[[stagein]]", "did you mean stage-in?")]
    [InlineData("execute = 'a'", "write [execute] on a line of its own")]
    [InlineData("", "declares no need")]
    public void A_slip_is_refused_and_never_becomes_the_whole_grant(string text, string expected) =>
        Assert.Contains(expected, Assert.Throws<BadInputException>(() => Read($"provider = 'ligo'\n{text}")).Message);

    [Fact]
    public void Batches_hold_every_id_and_each_fits_in_a_request() =>
        Gen.Select(Gen.Int[1, 120], Gen.Int[1, 30_000], Gen.Int[0, 900_000]).ForAll(
            sample =>
            {
                var (length, count, ballast) = sample;
                var template = new AddJobsRequest { Owner = new string('o', ballast) };
                var ids = JobIds.Expand(new string('j', length), count).ToList();

                var batches = JobIds.Batches(ids, template).ToList();

                Assert.Equal(ids, batches.SelectMany(batch => batch));
                Assert.All(batches, batch => Assert.InRange(batch.Count, 1, 10_000));
                Assert.InRange(batches.Max(b => new AddJobsRequest(template) { JobIds = { b } }.CalculateSize()), 1, 1 << 20);
            },
            cases: 20);

    [Fact]
    public void A_job_file_is_the_same_however_it_was_typed_and_saved()
    {
        var key = Seeded.Pick<Func<string, string>>(k => k, k => k.ToUpperInvariant(), k => k.Replace('-', '_'), k => $"\"{k}\"");
        var encoding = Seeded.Pick(Encoding.UTF8, new UTF8Encoding(false), Encoding.Unicode, Encoding.BigEndianUnicode);
        var (end, gap) = (Seeded.Pick("\n", "\r\n", "\r", " # é\n\n\t"), Seeded.Pick("", " ", "\t"));
        Gen.Select(key, encoding, end, gap, Seeded.Pick('"', '\'')).ForAll(
            style =>
            {
                var (spell, saved, lineEnd, space, quote) = style;
                var text = Regex.Replace(Example, @"(?m)(?<=^\[*)[a-z-]+", word => spell(word.Value));
                text = text.Replace(" = ", $"{space}={space}").Replace('"', quote).Replace("\n", lineEnd);
                using var file = new MemoryStream([.. saved.GetPreamble(), .. saved.GetBytes(text)]);

                Assert.Equal(Read(Example), Read(TextFile.Read(file, "job.toml")));
            },
            cases: 500);
    }

    [Fact]
    public void A_damaged_job_file_is_refused_or_has_a_need_and_no_blank_list_of_scopes() => Seeded.Damaged(Example).Fuzz(text =>
    {
        try
        {
            var needs = Read(text).AllNeeds().ToList();
            Assert.NotEmpty(needs);
            Assert.DoesNotContain(needs, need => need.Scopes.Count > 0 && need.Scopes.All(NeedParser.IsBlank));
            return true;
        }
        catch (BadInputException e)
        {
            Assert.All(e.Problems, problem => Assert.StartsWith("job.toml", problem.Message));
            return false;
        }
    });

    private static Declaration Read(string text) => JobFile.Read(TomlFile.Parse(text, "job.toml"));
}
