using System.Runtime.InteropServices;

namespace TokenManager.Files.Posix;

/// <summary>SIGHUP, by which an operator has a service read its files again.</summary>
public static class HangUp
{
    /// <summary>Calls back at each SIGHUP, until the result is disposed of.</summary>
    public static IDisposable On(Action reload)
    {
        // .NET leaves a signal ignored if it was ignored at the start, as under nohup.
        _ = Libc.signal(UnixSignal.HangUp, Libc.SIG_DFL);
        return PosixSignalRegistration.Create(PosixSignal.SIGHUP, context =>
        {
            context.Cancel = true;
            reload();
        });
    }
}
