namespace TokenManager.OAuth.Logins;

/// <summary>A login that needs no user.</summary>
public sealed class UnattendedAttempt(Func<Task<IssuerReply>> complete) : ILoginAttempt
{
    public LoginPrompt? Prompt => null;

    public string? SubmitCode(string pasted) => "this login takes no code";

    public Task<IssuerReply> CompleteAsync(CancellationToken cancellation) =>
        cancellation.IsCancellationRequested ? Task.FromCanceled<IssuerReply>(cancellation) : complete();
}
