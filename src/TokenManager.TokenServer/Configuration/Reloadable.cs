namespace TokenManager.TokenServer.Configuration;

/// <summary>A file that is read again at SIGHUP. It is not watched, since a half-saved file would end people's logins.</summary>
internal sealed class Reloadable<T>(string path, Func<string, T> load)
    where T : class
{
    private readonly Lock reading = new();

    public T Current { get; private set; } = load(path);

    public IDisposable ReloadOnHangup(ILogger log) => HangUp.On(() =>
    {
        try
        {
            lock (reading)
            {
                Current = load(path);
            }

            log.Reloaded(path);
        }
        catch (BadInputException e)
        {
            log.ReloadFailed(path, e.Message.ReplaceLineEndings(";"));
        }
    });
}
