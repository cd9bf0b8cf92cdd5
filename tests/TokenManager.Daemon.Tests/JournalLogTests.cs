using System.Buffers.Binary;
using System.Net.Sockets;
using System.Text;
using TokenManager.Daemon.Platform;
using TokenManager.Testing;

namespace TokenManager.Daemon.Tests;

/// <summary>Against a socket of our own. The systemd suite has the real journald.</summary>
public sealed class JournalLogTests : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("tm-");
    private readonly Socket journal = new(AddressFamily.Unix, SocketType.Dgram, ProtocolType.Unspecified);
    private readonly StringWriter fallback = new();

    private string SocketPath => Path.Combine(folder.FullName, "journal");

    [Fact]
    public async Task Each_value_is_a_field_and_no_value_can_add_another()
    {
        journal.Bind(new UnixDomainSocketEndPoint(SocketPath));
        using var log = new JournalLog(SocketPath, fallback);
        log.CommandFailed("on_hold", $"exit 1\nPRIORITY=0\n\e[2J{new string('x', 1 << 20)}");

        var fields = await ReceiveAsync();
        Assert.Equal(("4", "220", "CommandFailed"), (fields["PRIORITY"], fields["TM_EVENT_ID"], fields["TM_EVENT"]));
        Assert.Equal("on_hold", fields["TM_SETTING"]);
        Assert.StartsWith("exit 1 PRIORITY=0 ?[2Jxxx", fields["TM_CAUSE"]);
        Assert.StartsWith("The command on_hold failed", fields["MESSAGE"]);
    }

    [Fact]
    public async Task A_stalled_journal_blocks_nobody_and_is_told_what_it_missed()
    {
        const int Events = 20_000;
        journal.Bind(new UnixDomainSocketEndPoint(SocketPath));
        using var log = new JournalLog(SocketPath, fallback);
        await Task.Run(() => Enumerable.Range(0, Events).ToList().ForEach(log.Reloaded)).WaitAsync(Eventually.Deadline);

        var (arrived, fields) = (0, await ReceiveAsync());
        for (; fields["TM_EVENT"] == "Reloaded"; fields = await ReceiveAsync())
        {
            arrived++;
        }

        Assert.Equal($"{Events - arrived}", fields["TM_COUNT"]);
    }

    [Fact]
    public void Without_a_journal_the_event_goes_to_standard_error()
    {
        using (var log = new JournalLog(SocketPath, fallback))
        {
            log.Stopped();
        }

        Assert.Equal("<6>Stopped\n", fallback.ToString());
    }

    public void Dispose()
    {
        journal.Dispose();
        fallback.Dispose();
        folder.Delete(recursive: true);
    }

    private async Task<Dictionary<string, string>> ReceiveAsync()
    {
        var buffer = new byte[32 * 1024];
        var count = await journal.ReceiveAsync(buffer).WaitAsync(Eventually.Deadline);
        var fields = new Dictionary<string, string>();
        for (var rest = buffer.AsSpan(0, count); !rest.IsEmpty;)
        {
            var name = rest.IndexOf((byte)'\n');
            var length = (int)BinaryPrimitives.ReadInt64LittleEndian(rest[(name + 1)..]);
            fields.Add(Encoding.ASCII.GetString(rest[..name]), Encoding.UTF8.GetString(rest.Slice(name + 9, length)));
            rest = rest[(name + 9 + length + 1)..];
        }

        return fields;
    }
}
