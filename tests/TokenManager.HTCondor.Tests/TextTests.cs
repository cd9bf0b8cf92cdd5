using System.Text;
using TokenManager.HTCondor.Pool;
using TokenManager.HTCondor.Submission;
using TokenManager.HTCondor.TokenFiles;

namespace TokenManager.HTCondor.Tests;

public sealed class TextTests
{
    [Fact]
    public void Any_text_comes_back_from_both_forms_of_an_ad_and_adds_no_attribute()
    {
        var random = new Random(5);
        string[] parts = ["\"", "\\", " = ", "a", ";", "]", "[", "\r", "\t", "é", "7", "\n", "\nOwner = \"bob\""];
        for (var round = 0; round < 2000; round++)
        {
            var text = string.Concat(random.GetItems(parts, random.Next(8)));
            var written = new ClassAd { ["A"] = ClassAd.Quote(text), ["B"] = "1" }.ToString();
            var ad = Assert.Single(ClassAd.ReadAll(new StringReader(written)));
            Assert.Equal((text.Replace('\n', ' '), 1, null), (ad.Text("a"), ad.Number("B"), ad["Owner"]));

            var bracketed = BracketedAds.Read(Encoding.UTF8.GetBytes($"[ A = {BracketedAds.Quote(text)}; B = 1 ]"));
            Assert.Equal(new("A", text), Assert.Single(Assert.Single(bracketed)));
        }
    }

    [Fact]
    public void Plugin_input_may_have_octal_bytes_and_nested_values_but_must_be_whole()
    {
        var ads = BracketedAds.Read("""[ Url = "caf\303\251"; Data = [ Url = "inner" ]; L = { "x" } ][url="b"]"""u8);
        Assert.Equal(["café", "b"], ads.Select(ad => Assert.Single(ad).Value));
        Assert.Throws<BadInputException>(() => BracketedAds.Read("[ Url = \"cut"u8));
        Assert.Throws<BadInputException>(() => BracketedAds.Read("[ Url = \"a\""u8));
    }

    [Fact]
    public void What_an_owner_writes_into_every_ad_is_kept_once_and_only_up_to_a_size()
    {
        static string Ad(int proc, int size) =>
            $"ClusterId = 7\nProcId = {proc}\n{OwnAttribute.Needs} = \"{new string('x', size)}\"\nOwner = \"a\"\n\n";

        var jobs = QueuedJob.ReadAll(new StringReader(Ad(0, 60_000) + Ad(1, 60_000) + Ad(2, 1_000_000)));
        Assert.Equal([60_000, 60_000, 0], jobs.Select(job => job.Needs!.Length));
        Assert.Same(jobs[0].Needs, jobs[1].Needs);
    }

    [Fact]
    public void Expression_is_not_taken_for_a_value()
    {
        var ad = ClassAd.Read("A = \"a\" + \"b\"\nB = 1 + 1\nC = strcat(\"x\")");
        Assert.Equal((null, null, null), (ad.Text("A"), ad.Number("B"), ad.Text("C")));
    }

    [Fact]
    public void Storer_argument_keeps_what_only_looks_like_a_separator() => Assert.Equal(
        new ServiceRequest("ligo", "in", "read:/a&b=c,read:/d", "https://s/?x=1&handle=2", "o&scopes=p"),
        ServiceRequest.Parse("ligo&handle=in&scopes=read:/a&b=c,read:/d&audience=https://s/?x=1&handle=2&options=o&scopes=p"));

    [Theory]
    [InlineData("lab&scopes=\",compute.create,storage.read:/lab,\"", "compute.create storage.read:/lab", "")]
    [InlineData("lab&scopes=wlcg.groups:/vo/z,wlcg.groups:/vo/a", "wlcg.groups:/vo/z wlcg.groups:/vo/a", "")]
    [InlineData("lab&audience=https://a.test https://b.test", "", "https://a.test https://b.test")]
    [InlineData("lab&audience=https://a.test,https://b.test&options=--nooidc", "", "https://a.test https://b.test")]
    public void Request_is_read_as_people_write_it(string argument, string scopes, string audiences)
    {
        var need = ServiceRequest.Parse(argument).ToNeed("lab");
        Assert.Equal((scopes, audiences), (string.Join(' ', need.Scopes), need.Audience));
    }

    [Theory]
    [InlineData("--role nightly")]
    [InlineData("--nooidc --role=nightly")]
    [InlineData("-rnightly")]
    [InlineData("--credkey robot")]
    public void Option_that_chooses_another_identity_is_refused(string options) => Assert.Contains(
        "would come from your own login",
        Assert.Throws<BadInputException>(() => ServiceRequest.Parse($"lab&options={options}").ToNeed("lab")).Message);

    [Fact]
    public void Strict_needs_are_read_phase_by_phase() => Assert.Equal(
        new Declaration
        {
            StageIn =
            {
                new Need { Provider = "ligo", Scopes = { "read:/a", "read:/b" }, Audience = "https://s" },
                new Need { Provider = "cms", CredentialName = "robot", Scopes = { "read:/c" } },
            },
            StageOut = { new Need { Provider = "ligo", Scopes = { "write:/o" } } },
            Isolation = Isolation.Job,
        },
        StrictNeeds.Parse("ligo read:/a, read:/b FOR https://s; cms/robot\tread:/c; |  | ligo write:/o | Job"));

    [Theory]
    [InlineData(" | | | ", "has no stage_in_token")]
    [InlineData("read:/a | | | ", "stage_in_token = read:/a must start with the provider")]
    [InlineData(" | ligo | | ", "execute_token = ligo names no scope")]
    [InlineData(" | | ligo for https://s | ", "names no scope")]
    [InlineData(" | | ligo write:/o for | ", "with the audiences after it")]
    [InlineData(" | | ligo write:/o for a for b | ", "must have 'for' once")]
    [InlineData(" | ligo read:/cal # calibration | | ", "execute_token has a comment after its value")]
    [InlineData(", | | | ", "names no provider")]
    [InlineData("\"ligo read:/a\" | | | ", "hold a quote")]
    [InlineData("ligo read:/a|b | | | ", "hold a quote or a |")]
    [InlineData("ligo read:/a | | | alone", "token_isolation cannot be alone")]
    public void Mistake_in_strict_needs_is_named(string needs, string message) =>
        Assert.Contains(message, Assert.Throws<BadInputException>(() => StrictNeeds.Parse(needs)).Message);

    [Theory]
    [InlineData("default", "--scope=read:/a --audience=https://s")]
    [InlineData("old", "--scope=read:/b")]
    public void Login_asks_for_what_the_job_needs_of_the_refused_credential(string name, string asked) => Assert.Equal(
        $"login ligo --name={name} --keep-granted {asked}",
        string.Join(' ', Storer.LoginArguments(
            [
                "cms&scopes=read:/c", "LIGO&handle=new&scopes=read:/a&audience=https://s",
                name == "old" ? "ligo&handle=old&scopes=read:/b" : "box",
            ],
            new Refusal { Provider = "ligo", CredentialName = name })));

    [Theory]
    [InlineData("..", "ligo")]
    [InlineData("alice", "../bob/ligo")]
    [InlineData("alice/../bob", "ligo")]
    [InlineData("alice", "")]
    public void Token_name_cannot_lead_out_of_its_folder(string owner, string token) =>
        Assert.Null(TokenName.Parse(owner, token));

    [Theory]
    [InlineData("a_b_c", "a_b", "c")]
    [InlineData("a*x_y", "a", "x_y")]
    [InlineData("A", "a", "")]
    [InlineData("_a", null, null)]
    [InlineData("ab", null, null)]
    public void File_name_is_split_at_the_longest_provider(string token, string? provider, string? handle)
    {
        var parts = TokenName.Parse("alice", token)!.Split([new() { Name = "a" }, new() { Name = "a_b" }]);
        Assert.Equal((provider, handle), (parts?.Provider.Name, parts?.Handle));
    }

    [Fact]
    public void Constraint_joins_neighbours_and_its_worst_batch_fits_in_an_argument()
    {
        Assert.Equal(
            "(ClusterId < 8 || ClusterId == 8 && ProcId < 3 "
                + "? (ClusterId == 7 && ProcId >= 0 && ProcId <= 2) : (ClusterId == 8 && ProcId >= 3 && ProcId <= 3))",
            JobKey.Constraint([new(8, 3), new(7, 2), new(7, 0), new(7, 1), new(7, 1)]));
        var scattered = Enumerable.Range(0, JobQueue.BatchSize).Select(i => new JobKey(int.MaxValue - i, int.MaxValue));
        Assert.InRange(JobKey.Constraint(scattered).Length, 1, (128 * 1024) - 1000);
    }

    [Theory]
    [InlineData("https://s.example", "https://S.example:1094/f", true)]
    [InlineData("s.example:1094", "https://s.example:1094/f", true)]
    [InlineData("https://s.example:443/path", "https://s.example/f", true)]
    [InlineData("https://s.example:443", "https://s.example:1094/f", false)]
    [InlineData("https://s.example", "https://s.example.evil.test/f", false)]
    [InlineData("https://s.example", "https://data.s.example/f", false)]
    [InlineData("https://s.example@evil.test", "https://evil.test/f", false)]
    [InlineData("root://s.example", "https://s.example/f", false)]
    [InlineData("ANY", "https://named.example/f", true)]
    [InlineData("https://wlcg.cern.ch/jwt/v1/any", "https://wlcg.cern.ch/f", false)]
    public void Audience_covers_only_its_server(string audience, string server, bool covers) =>
        Assert.Equal(covers, TransferTokens.Covers(audience, new Uri(server), new Uri("https://named.example/f")));
}
