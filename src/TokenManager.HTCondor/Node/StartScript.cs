using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;

namespace TokenManager.HTCondor.Node;

/// <summary>
/// Keeps a strict job's program from beginning before it has its execute tokens. The starter runs the script in the job's place,
/// and so inside any container. It uses only what is built into /bin/sh. The tokens come from <see cref="TokenRenewer"/>, which
/// the plugin starts outside the container. A PreCmd cannot do this, as HTCondor 25 ignores those by default.
/// </summary>
internal static class StartScript
{
    /// <summary>The script kills itself with this signal if no token has come. An exit code could be the job's own.</summary>
    public const int GiveUpSignal = 16;

    /// <summary>The exit code into which a container's runtime turns that signal.</summary>
    public const int GiveUpCode = 128 + GiveUpSignal;

    public const string RelativePath = $"./{Sandbox.FolderName}/{Sandbox.Start}";

    /// <summary>The renewer is started with the pipe open as this descriptor.</summary>
    public const int PipeDescriptor = 9;

    /// <summary>Writes the script and starts the renewer, if the hook has named a command for this run.</summary>
    public static async Task InstallAsync(Sandbox sandbox, ClassAd ad)
    {
        // A starter may repeat the input transfer.
        if (ad.Text(OwnAttribute.Command) is not { } command || sandbox.Has(Sandbox.Pipe))
        {
            return;
        }

        sandbox.CreateFolder();
        var script = Encoding.Latin1.GetBytes(Text(command));
        AtomicFile.Write(sandbox[Sandbox.Start], script, AtomicFile.Private | UnixFileMode.UserExecute);
        if (Libc.mkfifo(sandbox[Sandbox.Pipe], AtomicFile.Private) != 0)
        {
            var cause = Marshal.GetLastPInvokeErrorMessage();
            throw new RequeueException(new() { Message = $"cannot make a named pipe in the sandbox: {cause}" });
        }

        // Detach the renewer through a shell, because the starter waits for every process that has the plugin's output open.
        var launch = $"exec {PipeDescriptor}<>\"$1\"; \"$0\" renew </dev/null >/dev/null 2>&1 &";
        var start = new ProcessStartInfo("/bin/sh", ["-c", launch, Environment.ProcessPath!, sandbox[Sandbox.Pipe]]);
        start.WorkingDirectory = sandbox.Root;
        using var shell = Process.Start(start)!;
        await shell.WaitForExitAsync();
    }

    /// <summary>The "run" command: installs the script as the plugin would, and then replaces this process with it.</summary>
    public static async Task<int> RunAsync(int argumentCount, TimeProvider time)
    {
        using var run = new NodeRun(time);
        await InstallAsync(run.Sandbox, run.Ad);

        // Pass the arguments on as bytes, because the runtime's strings have lost whatever was not UTF-8.
        var script = CStrings.Bytes(run.Sandbox[Sandbox.Start]);
        using var command = new CStrings([script, .. CStrings.OwnArguments()[^argumentCount..]]);
        Libc.signal(UnixSignal.Pipe, Libc.SIG_DFL);
        _ = Libc.execv(command.Pointers[0], command.Pointers);
        throw new BadInputException(
            $"cannot run {RelativePath}: {Marshal.GetLastPInvokeErrorMessage()}", "let the shadow's hook prepare the run");
    }

    /// <returns>Null unless the script has given up. The starter goes on to transfer output all the same.</returns>
    public static string? WhyNotStarted(Sandbox sandbox) =>
        !sandbox.Has(Sandbox.Waiting) || sandbox.Has(Sandbox.Ready) ? null
        : sandbox.Has(Sandbox.Cause) ? File.ReadAllText(sandbox[Sandbox.Cause]).Trim()
        : "the process that fetches its tokens has ended";

    // The pipe is first opened for writing too, so that opening it cannot block. The read then ends when the renewer closes the
    // pipe or dies. All variables are set in the subshell, so the job's environment gains only BEARER_TOKEN_FILE.
    private static string Text(string command) => $$"""
        #!/bin/sh
        (
          cd "${0%/*}" && : >{{Sandbox.Waiting}} || exit
          if [ -p {{Sandbox.Pipe}} ]; then
            exec 9<>{{Sandbox.Pipe}}
            exec <{{Sandbox.Pipe}}
            exec 9>&-
            read -r cause
          fi
          [ ! -e {{Sandbox.Ready}} ] || exit 0
          cause='the process that fetches its tokens has ended'
          [ ! -e {{Sandbox.Cause}} ] || read -r cause <{{Sandbox.Cause}}
          printf 'error: the job has not started: %s\n' "$cause" >&2
          exit 1
        ) || { kill -{{GiveUpSignal}} $$; exit {{GiveUpCode}}; }
        [ ! -e "${0%/*}/{{Sandbox.Token}}" ] || export BEARER_TOKEN_FILE="$(cd "${0%/*}" && pwd)/{{Sandbox.Token}}"
        exec {{Printable.ShellWord(command)}} "$@"

        """;
}
