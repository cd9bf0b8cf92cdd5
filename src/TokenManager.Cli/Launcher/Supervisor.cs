using System.Runtime.InteropServices;
using System.Text;

namespace TokenManager.Cli.Launcher;

/// <summary>Runs one command at a time and passes signals on to it. Between commands, a signal stops the launch.</summary>
/// <remarks>
/// System.Diagnostics.Process will not do: it would pass on an ignored SIGPIPE, look for a command beside tokenctl before PATH,
/// and mangle arguments that are not UTF-8.
/// </remarks>
internal sealed class Supervisor : IDisposable
{
    private static readonly UnixSignal[] Passed =
        [UnixSignal.HangUp, UnixSignal.Interrupt, UnixSignal.Quit, UnixSignal.Terminate, UnixSignal.User1, UnixSignal.User2];

    private readonly Lock gate = new();
    private readonly CancellationTokenSource stopping = new();
    private (int Id, TaskCompletionSource<int> Exit)? child;
    private bool disposed;

    /// <summary>May execute this program again from the start, so create it before any input is read.</summary>
    public Supervisor()
    {
        // A signal that was ignored at the start, as under nohup, stays ignored, here and in the commands.
        var signals = Libc.NewSignalSet(Passed.Where(signal => !IsIgnored(signal)).Append(UnixSignal.Child));
        BlockInEveryThread(signals);
        new Thread(() => Receive(signals)) { IsBackground = true }.Start();
    }

    public CancellationToken Stopping => stopping.Token;

    /// <summary>The last signal that asked for a stop, whether or not a command got it.</summary>
    public UnixSignal? StopSignal { get; private set; }

    /// <returns>The exit code as a shell would give it.</returns>
    public Task<int> RunAsync(IReadOnlyList<byte[]> command, IEnumerable<byte[]> environment)
    {
        using var variables = new CStrings(environment);
        int error;
        lock (gate)
        {
            Stopping.ThrowIfCancellationRequested();
            error = Spawn(command, variables, out var id);
            if (error == Libc.ENOEXEC)
            {
                // A script with no #! line, which a shell would run itself.
                error = Spawn([.. CStrings.Shell("""exec "$0" "$@" """), .. command], variables, out id);
            }

            if (error == 0)
            {
                child = (id, new(TaskCreationOptions.RunContinuationsAsynchronously));
                return child.Value.Exit.Task;
            }
        }

        var message = $"cannot run {Encoding.UTF8.GetString(command[0])}: {Marshal.GetPInvokeErrorMessage(error)}";
        return Task.FromResult(error == Libc.ENOENT
            ? Terminal.Fail(ExitCode.CommandNotFound, message, "check its name and PATH, and a script's #! line")
            : Terminal.Fail(ExitCode.CannotExecute, message, "check that it is a program, and that you may execute it"));
    }

    /// <summary>
    /// If the exit code stands for a signal that we received, dies of that signal: a shell stops its script after Ctrl-C only if
    /// its child died of SIGINT. SIGQUIT is never raised again, because it would leave tokens in a core file.
    /// </summary>
    public void DieIfStoppedWith(int code)
    {
        if (StopSignal is { } signal and not UnixSignal.Quit && code == ExitCode.ForSignal(signal))
        {
            Libc.signal(signal, Libc.SIG_DFL);
            _ = Libc.sigprocmask(Libc.SIG_UNBLOCK, Libc.NewSignalSet(signal), Libc.NewStruct());
            _ = Libc.raise(signal);
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            disposed = true;
            stopping.Dispose();
        }
    }

    private static bool IsIgnored(UnixSignal signal)
    {
        var action = Libc.NewStruct();
        return Libc.sigaction(signal, 0, action) == 0 && MemoryMarshal.Read<nint>(action) == Libc.SIG_IGN;
    }

    // Only sigwaitinfo says whether a SIGINT came from the terminal or from kill, and it needs the signal blocked in all threads.
    // The runtime starts threads before Main, so we set the mask and exec this program again, whose threads then inherit it.
    private static void BlockInEveryThread(byte[] signals)
    {
        var before = Libc.NewStruct();
        _ = Libc.sigprocmask(Libc.SIG_SETMASK, signals, before);

        // If SIGCHLD were left ignored, the kernel would discard the commands' exit codes.
        Libc.signal(UnixSignal.Child, Libc.SIG_DFL);
        if (BitConverter.ToUInt64(before) != BitConverter.ToUInt64(signals))
        {
            using var arguments = new CStrings(CStrings.OwnArguments());
            _ = Libc.execv(Marshal.StringToCoTaskMemUTF8(Environment.ProcessPath), arguments.Pointers);
            throw new IOException($"cannot run {Environment.ProcessPath}: {Marshal.GetLastPInvokeErrorMessage()}");
        }
    }

    // The command starts with nothing blocked, and with SIGPIPE, which the runtime ignores, back at its default.
    private static int Spawn(IEnumerable<byte[]> command, CStrings environment, out int id)
    {
        using var arguments = new CStrings(command);
        var attributes = Libc.NewStruct();
        _ = Libc.posix_spawnattr_init(attributes);
        _ = Libc.posix_spawnattr_setsigdefault(attributes, Libc.NewSignalSet(UnixSignal.Pipe));
        _ = Libc.posix_spawnattr_setflags(attributes, Libc.POSIX_SPAWN_SETSIGDEF | Libc.POSIX_SPAWN_SETSIGMASK);
        return Libc.posix_spawnp(out id, arguments.Pointers[0], 0, attributes, arguments.Pointers, environment.Pointers);
    }

    private void Receive(byte[] signals)
    {
        var info = Libc.NewStruct();
        while (true)
        {
            var signal = Libc.sigwaitinfo(signals, info);
            lock (gate)
            {
                if (signal > 0 && !disposed)
                {
                    Handle(signal, fromKernel: BitConverter.ToInt32(info, 8) == Libc.SI_KERNEL);
                }
            }
        }
    }

    // One thread both reaps and signals, so a signal cannot reach another process that has reused the child's id.
    private void Handle(UnixSignal signal, bool fromKernel)
    {
        var stops = signal is UnixSignal.HangUp or UnixSignal.Interrupt or UnixSignal.Quit or UnixSignal.Terminate;
        StopSignal = stops ? signal : StopSignal;
        if (child is not var (id, exit))
        {
            if (stops)
            {
                _ = stopping.CancelAsync();
            }
        }
        else if (signal == UnixSignal.Child)
        {
            if (Libc.waitpid(id, out var status, Libc.WNOHANG) == id)
            {
                child = null;
                exit.SetResult((status & 0x7f) == 0 ? status >> 8 : ExitCode.ForSignal((UnixSignal)(status & 0x7f)));
            }
        }
        else if (!(fromKernel && signal is UnixSignal.Interrupt or UnixSignal.Quit && Libc.getpgid(id) == Libc.getpgid(0)))
        {
            // The terminal sends Ctrl-C and Ctrl-\ to the whole process group, so the child has had those already.
            _ = Libc.kill(id, signal);
        }
    }
}
