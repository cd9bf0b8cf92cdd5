using System.Runtime.InteropServices;

namespace TokenManager.Cli.Output;

/// <summary>
/// Standard input, output or error, as plain read and write. System.Console would send escape codes to the terminal,
/// change its settings under a launched command, and write on for ever to a pipe whose reader has gone.
/// </summary>
internal sealed class StandardStream(int descriptor) : Stream
{
    public override bool CanRead => descriptor == 0;

    public override bool CanWrite => descriptor != 0;

    public override bool CanSeek => false;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    public override int Read(byte[] buffer, int offset, int count) => Read(buffer.AsSpan(offset, count));

    public override int Read(Span<byte> buffer)
    {
        nint count;
        while ((count = Libc.read(descriptor, buffer, buffer.Length)) < 0)
        {
            if (!WaitIfBusy(Libc.POLLIN))
            {
                throw new IOException(Marshal.GetLastPInvokeErrorMessage());
            }
        }

        return (int)count;
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            var count = Libc.write(descriptor, buffer, buffer.Length);
            if (count >= 0)
            {
                buffer = buffer[(int)count..];
            }
            else if (!WaitIfBusy(Libc.POLLOUT))
            {
                // Ignore a failed write to standard error: it cannot be reported, and is no reason to stop a job.
                buffer = descriptor == 2 ? []
                    : Marshal.GetLastPInvokeError() == Libc.EPIPE ? throw new ReaderGoneException()
                    : throw new IOException($"cannot write to standard output: {Marshal.GetLastPInvokeErrorMessage()}");
            }
        }
    }

    public override void Flush()
    {
    }

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    // Whoever shares the descriptor may have made it non-blocking.
    private bool WaitIfBusy(short events)
    {
        var wanted = new Libc.PollRequest(descriptor, events, 0);
        return Marshal.GetLastPInvokeError() switch
        {
            Libc.EINTR => true,
            Libc.EAGAIN => Libc.poll(ref wanted, 1, -1) >= 0 || Marshal.GetLastPInvokeError() == Libc.EINTR,
            _ => false,
        };
    }
}

/// <summary>Standard output is a pipe that nobody reads any more, as after head.</summary>
internal sealed class ReaderGoneException : Exception;
