using System.Collections.Concurrent;
using System.Net.Sockets;
using System.Text;
using Google.Protobuf;

namespace TokenManager.HTCondor.Submission;

/// <summary>
/// How the storer, which runs as the owner, reaches the bridge, which can write the files. The storer sends its arguments, each
/// ended by a zero byte. It gets two delimited messages: an AddJobsResponse with any warnings, and a Refusal that is empty if
/// all is well. The kernel names the owner, and no token passes either way.
/// </summary>
internal sealed class SubmitSocket : IDisposable
{
    private const int MaxRequestSize = 256 * 1024;
    private const int MaxCallsOfOwner = 64;
    private const UnixFileMode ForAll = (UnixFileMode)0b110_110_110, OpenFolder = (UnixFileMode)0b111_101_101;

    private static readonly TimeSpan TimeLimit = TimeSpan.FromMinutes(3);

    private readonly Socket listener = new(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
    private readonly ConcurrentDictionary<uint, int> calls = new();
    private readonly FileStream lockFile;
    private readonly SubmitHandler submissions;

    public SubmitSocket(string path, SubmitHandler submissions)
    {
        this.submissions = submissions;
        var folder = Path.GetDirectoryName(path)!;
        if (!Directory.Exists(folder))
        {
            Directory.CreateDirectory(folder).UnixFileMode = OpenFolder;
        }

        // Lock out a second bridge, which would undo this one's work. The kernel releases the lock when the process ends.
        lockFile = new FileStream($"{path}.lock", new FileStreamOptions
        {
            Mode = FileMode.OpenOrCreate,
            Access = FileAccess.Write,
            Share = FileShare.None,
            UnixCreateMode = AtomicFile.Private,
        });
        File.Delete(path);
        listener.Bind(new UnixDomainSocketEndPoint(path));
        File.SetUnixFileMode(path, ForAll);
        listener.Listen();
    }

    private static Refusal TooLong => new()
    {
        Reason = Reason.LimitReached,
        Message = "the job's OAuth lines are longer than 256 KiB",
        Remedy = "name folders in its scopes, and not single files",
    };

    /// <summary>The storer's side. It waits a little for a bridge that is starting.</summary>
    /// <returns>The refusal is null if the job may be submitted.</returns>
    public static async Task<(IEnumerable<string> Warnings, Refusal? Refusal)> AskAsync(
        string path, string[] arguments, TimeProvider time)
    {
        var request = Encoding.UTF8.GetBytes(string.Concat(arguments.Select(argument => $"{argument}\0")));
        if (request.Length > MaxRequestSize)
        {
            return ([], TooLong);
        }

        for (var began = time.GetTimestamp(); ; await Task.Delay(TimeSpan.FromMilliseconds(250), time))
        {
            using var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
            try
            {
                socket.Connect(new UnixDomainSocketEndPoint(path));
                using var stream = new NetworkStream(socket) { ReadTimeout = (int)(2 * TimeLimit.TotalMilliseconds) };
                stream.Write(request);
                socket.Shutdown(SocketShutdown.Send);
                var warnings = AddJobsResponse.Parser.ParseDelimitedFrom(stream).Warnings;
                return (warnings, Refusal.Parser.ParseDelimitedFrom(stream) is { Message: not "" } refusal ? refusal : null);
            }
            catch (Exception e) when (e is SocketException or IOException)
            {
                if (time.GetElapsedTime(began) > TimeSpan.FromSeconds(20))
                {
                    return ([], new Refusal
                    {
                        Reason = Reason.DaemonUnavailable,
                        Message = $"Token Manager's bridge does not answer at {path}",
                        Remedy = "try again later; the operator finds the cause in TokenManagerLog, beside HTCondor's other logs",
                    });
                }
            }
        }
    }

    public async Task RunAsync(CancellationToken cancellation)
    {
        while (true)
        {
            _ = AnswerAsync(await listener.AcceptAsync(cancellation), cancellation);
        }
    }

    public void Dispose()
    {
        listener.Dispose();
        lockFile.Dispose();
    }

    private static string AccountName(uint user)
    {
        const string Remedy = "ask the operator to check the name service";
        try
        {
            return Nss.User(user)?.Name ?? throw new BadInputException($"no account has the id {user}", Remedy);
        }
        catch (IOException e)
        {
            throw new BadInputException($"cannot look up the account with the id {user}: {e.Message}", Remedy);
        }
    }

    private async Task AnswerAsync(Socket socket, CancellationToken stopping)
    {
        await using var stream = new NetworkStream(socket, ownsSocket: true);
        using var deadline = CancellationTokenSource.CreateLinkedTokenSource(stopping);
        deadline.CancelAfter(TimeLimit);
        var user = Libc.PeerUid(socket);
        try
        {
            // Over the limit, just close the connection. The storer then tries again.
            if (calls.AddOrUpdate(user, 1, (_, count) => count + 1) <= MaxCallsOfOwner)
            {
                await stream.WriteAsync(await ReplyAsync(stream, user, deadline.Token), deadline.Token);
            }
        }
        catch (Exception e) when (e is IOException or OperationCanceledException)
        {
        }
        finally
        {
            calls.AddOrUpdate(user, 0, (_, count) => count - 1);
        }
    }

    private async Task<byte[]> ReplyAsync(Stream stream, uint user, CancellationToken cancellation)
    {
        var (accepted, refusal) = (new AddJobsResponse(), new Refusal());
        try
        {
            var request = new byte[MaxRequestSize + 1];
            var size = await stream.ReadAtLeastAsync(request, request.Length, throwOnEndOfStream: false, cancellation);
            var arguments = size <= MaxRequestSize
                ? Encoding.UTF8.GetString(request, 0, size).Split('\0')[..^1]
                : throw new RefusedException(TooLong);
            accepted.Warnings.Add(await submissions.ServeAsync(AccountName(user), arguments, cancellation));
        }
        catch (Exception e) when (Failure.Of(e) is { } expected && !cancellation.IsCancellationRequested)
        {
            refusal = expected;
        }

        using var reply = new MemoryStream();
        accepted.WriteDelimitedTo(reply);
        refusal.WriteDelimitedTo(reply);
        return reply.ToArray();
    }
}
