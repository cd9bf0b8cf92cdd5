namespace TokenManager.Files.Posix;

public enum UnixSignal
{
    HangUp = 1,
    Interrupt = 2,
    Quit = 3,
    User1 = 10,
    User2 = 12,
    Pipe = 13,
    Terminate = 15,
    Child = 17,
}
