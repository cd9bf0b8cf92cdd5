using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace TokenManager.Gate.Cvmfs;

/// <summary>The <c>msgid</c> of CVMFS's helper protocol.</summary>
internal enum MessageKind
{
    Handshake = 0,
    Ready = 1,
    Verify = 2,
    Permit = 3,
    Quit = 4,
}

/// <summary>The pipes to the CVMFS client. A message is a 32-bit version and length, in host order, and then JSON.</summary>
internal sealed class CvmfsChannel(Stream input, Stream output)
{
    private const string Envelope = "cvmfs_authz_v1";
    private const uint Version = 1;
    private const int MaxBytes = 4 * 1024 * 1024;

    /// <summary>The next message. A pipe that has closed reads as <see cref="MessageKind.Quit"/>.</summary>
    /// <exception cref="InvalidDataException">It is not a message of this protocol.</exception>
    public (MessageKind Kind, JsonElement Fields) Read()
    {
        try
        {
            var header = new byte[8];
            input.ReadExactly(header);
            var (version, length) = (BitConverter.ToUInt32(header), BitConverter.ToUInt32(header, 4));
            if (version != Version || length > MaxBytes)
            {
                throw new InvalidDataException($"the message is not of version {Version}, or has more than {MaxBytes} bytes");
            }

            var body = new byte[length];
            input.ReadExactly(body);
            var fields = JsonElement.Parse(body).GetProperty(Envelope);
            return ((MessageKind)fields.GetProperty("msgid").GetInt32(), fields);
        }
        catch (EndOfStreamException)
        {
            return (MessageKind.Quit, default);
        }
        catch (Exception e) when (e is JsonException or KeyNotFoundException or InvalidOperationException or FormatException)
        {
            throw new InvalidDataException($"the message is not JSON with a {Envelope} and a msgid");
        }
    }

    public void Write(MessageKind kind, JsonObject fields)
    {
        (fields["msgid"], fields["revision"]) = ((int)kind, 0);
        var body = Encoding.UTF8.GetBytes(new JsonObject { [Envelope] = fields }.ToJsonString());
        output.Write([.. BitConverter.GetBytes(Version), .. BitConverter.GetBytes(body.Length), .. body]);
        output.Flush();
    }
}
