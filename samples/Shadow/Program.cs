// A shadow: moves a job to its execute phase, and keeps FOLDER/LABEL holding each of its tokens until the job ends.
using Grpc.Core;
using TokenManager.Client;
using TokenManager.V1;

if (args is not [var jobId, var folder] || !Directory.Exists(folder))
{
    Console.Error.WriteLine("usage: Shadow JOB_ID FOLDER, where the folder exists");
    return 2;
}

using var client = new TokenManagerClient();
try
{
    await client.Jobs.SetPhaseAsync(new SetPhaseRequest { JobIds = { jobId }, Phase = Phase.Execute });

    // The stream brings each renewal, and carries on across a restart of the daemon.
    await foreach (var update in client.WatchJobAsync(new WatchJobRequest { JobId = jobId }))
    {
        if (update.Job?.Hold is { } hold)
        {
            Console.Error.WriteLine($"held: {hold.Cause.Message}\n  {hold.Cause.Remedy}");
            return 1;
        }

        foreach (var token in update.Tokens)
        {
            Replace(Path.Join(folder, token.Label), token.Value);
            Console.WriteLine($"{token.Label}: token {token.Id}, valid until {token.ExpiresAt.ToDateTime():u}");
        }
    }

    return 0;
}
catch (RpcException e)
{
    var refusal = e.GetRefusal();
    Console.Error.WriteLine($"error: {refusal.Message}\n  {refusal.Remedy}");
    return 1;
}

// Private from the first byte, and renamed into place so that the job never reads half a token.
static void Replace(string path, string token)
{
    var options = new FileStreamOptions
    {
        Mode = FileMode.Create,
        Access = FileAccess.Write,
        UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite,
    };
    using (var file = new StreamWriter($"{path}~", options))
    {
        file.Write(token);
    }

    File.Move($"{path}~", path, overwrite: true);
}
