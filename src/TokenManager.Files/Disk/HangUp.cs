using System.Runtime.InteropServices;

namespace TokenManager.Files;

/// <summary>SIGHUP, by which an operator has a service read its files again.</summary>
public static partial class HangUp
{
    private const int Number = 1;
    private const nint DefaultAction = 0;

    /// <summary>Calls back at each, until the result is disposed of.</summary>
    public static IDisposable On(Action reload)
    {
        // .NET leaves a signal ignored if it was so at the start, as under nohup.
        _ = signal(Number, DefaultAction);
        return PosixSignalRegistration.Create(PosixSignal.SIGHUP, context =>
        {
            context.Cancel = true;
            reload();
        });
    }

    [LibraryImport("libc")]
    private static partial nint signal(int number, nint action);
}
