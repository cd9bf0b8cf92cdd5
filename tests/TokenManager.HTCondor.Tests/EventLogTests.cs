using TokenManager.HTCondor.Pool;

namespace TokenManager.HTCondor.Tests;

public sealed class EventLogTests : IDisposable
{
    private readonly string folder = Directory.CreateTempSubdirectory("tm-").FullName;
    private readonly EventLog log;

    public EventLogTests()
    {
        Append(Event(1));
        log = new EventLog(LogPath);
        Assert.Equal((false, ""), Read());
    }

    private string LogPath => Path.Join(folder, "EventLog");

    [Fact]
    public void Event_is_read_once_it_is_whole_wherever_the_write_is_cut()
    {
        var text = Event(2);
        for (var cut = 0; cut < text.Length; cut++)
        {
            Append(text[..cut]);
            Assert.Equal((true, ""), Read());
            Append(text[cut..]);
            Assert.Equal((true, "2"), Read());
        }
    }

    [Fact]
    public void Rotation_and_truncation_lose_no_event_that_can_be_had_and_are_reported()
    {
        Append(Event(2));
        File.Move(LogPath, $"{LogPath}.old");
        Append(Event(3) + Event(4));
        Assert.Equal((false, "2 3 4"), Read());
        Assert.Equal((true, ""), Read());

        File.WriteAllText(LogPath, Event(5));
        Assert.Equal((false, "5"), Read());
    }

    [Theory]
    [InlineData("001 (9.0.0) an event in the text format\n...\n")]
    [InlineData("{\n  \"Cluster\": 9,\n  \"Pro\n")]
    [InlineData("{\n  \"Cluster\": 9,\n  \"Proc\": 0,\n  \"EventTime\": 5\n}\n")]
    public void What_cannot_be_read_is_a_gap_and_spoils_nothing_after_it(string junk)
    {
        Append(junk + Event(2));
        Assert.Equal((false, "2"), Read());
    }

    [Fact]
    public void Backlog_and_an_event_larger_than_the_buffer_are_got_through()
    {
        Append(Event(9, new string('x', 3 << 20)) + string.Concat(Enumerable.Repeat(Event(2), 20_000)));
        Assert.Equal((false, string.Join(' ', Enumerable.Repeat(2, 20_000))), Read());
    }

    public void Dispose()
    {
        log.Dispose();
        Directory.Delete(folder, recursive: true);
    }

    private static string Event(int cluster, string note = "\\n}\\n") => $$"""
        {
          "Proc": 0,
          "Cluster": {{cluster}},
          "Props": {
            "Cluster": 99
          },
          "Note": "{{note}}",
          "EventTime": "2026-01-02T03:04:05.678Z",
          "EventTypeNumber": 40,
          "Type": 5
        }

        """;

    private void Append(string text) => File.AppendAllText(LogPath, text);

    private (bool IsWhole, string Clusters) Read()
    {
        var events = new List<JobEvent>();
        var isWhole = log.Read(events);
        Assert.All(events, happened => Assert.Equal((Phase.StageOut, 1_767_323_045), (happened.Phase, happened.Time)));
        return (isWhole, string.Join(' ', events.Select(happened => happened.Job.Cluster)));
    }
}
