using TokenManager.Kit.Transfer;

namespace TokenManager.Cli.Launcher;

/// <summary>One line on standard error that follows a transfer, if that is a terminal.</summary>
internal sealed class ProgressBar : IDisposable
{
    private const int Width = 24;

    private readonly Lock gate = new();
    private readonly string title;
    private readonly TransferProgress progress;
    private ITimer? timer;

    public ProgressBar(string title, TransferProgress progress, TimeProvider time)
    {
        (this.title, this.progress) = (title, progress);
        var interval = TimeSpan.FromMilliseconds(200);
        timer = Libc.isatty(2) == 1 ? time.CreateTimer(_ => Draw(), null, interval, interval) : null;
    }

    public void Dispose()
    {
        Draw();
        using var _ = gate.EnterScope();
        timer?.Dispose();
        Terminal.Error.Write(timer is null ? "" : "\n");
        timer = null;
    }

    private void Draw()
    {
        using var _ = gate.EnterScope();
        var filled = (int)(Width * progress.Bytes / Math.Max(1, Math.Max(progress.Bytes, progress.KnownBytes)));
        var amount = FormattableString.Invariant($"{progress.Bytes / 1e6:0.0} MB, {Format.Count(progress.Files, "file")}");
        var line = $"\r{title} [{new string('#', filled),-Width}] {amount} ";
        Terminal.Error.Write(timer is null ? "" : line);
    }
}
