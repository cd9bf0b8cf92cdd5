using System.Buffers.Text;
using System.Globalization;
using System.Security.Cryptography;
using TokenManager.TokenServer.Hosting;
using TokenManager.TokenServer.Keys;

namespace TokenManager.TokenServer.Commands;

/// <summary>The workflow commands, which add grants to a file and serve them.</summary>
internal static class WorkflowCommands
{
    public static Task ServeAsync(string path)
    {
        var grants = WorkflowGrants.Load(path);
        if (grants.All.Count == 0)
        {
            throw new BadInputException($"{path} has no grants", "add one with: tokenserver workflow grant");
        }

        // Create a key only for a new store. A new key would not open an existing store, and would hide the old key's loss.
        if (!Directory.Exists(grants.Settings.StateDir))
        {
            MasterKey.CreateIfMissing(grants.Settings.MasterKeyFile);
        }

        return Server.RunAsync(grants.Settings);
    }

    /// <summary>Adds a grant to the file, and prints its refresh token, which is kept nowhere.</summary>
    public static void Grant(string path, string? name, string user, Access access, TimeSpan life, TimeProvider time)
    {
        var token = Base64Url.EncodeToString(RandomNumberGenerator.GetBytes(32));
        var (hash, expires) = (WorkflowGrants.Hash(token), time.GetUtcNow() + life);
        name ??= hash[..8];
        var table = $"""
            [grants.{TomlText.Of(name)}]
            user = {TomlText.Of(user)}
            scopes = {TomlText.Of(access.Scopes.Select(scope => scope.ToString()))}
            audiences = {TomlText.Of(access.Audiences)}
            expires = "{expires.ToString(WorkflowGrants.TimeFormat, CultureInfo.InvariantCulture)}"
            sha256 = "{hash}"

            """;
        try
        {
            using var locked = LockFile(path, time);
            var isNew = !File.Exists(path);
            var before = isNew ? "" : TextFile.Read(path, WorkflowGrants.MaxBytes).TrimEnd();
            if (WorkflowGrants.Parse(before, path).All.Any(grant => Spelling.Fold(grant.Name) == Spelling.Fold(name)))
            {
                throw new BadInputException($"{path} has a grant named {name} already", "choose another --name");
            }

            var after = before == "" ? table : $"{before}\n\n{table}";
            WorkflowGrants.Parse(after, path);
            AtomicFile.Write(path, after, isNew ? AtomicFile.Private : File.GetUnixFileMode(path), durable: true);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            throw new BadInputException($"cannot change {path}: {e.Message}", "check that this account may write in its folder");
        }

        Console.Error.WriteLine($"Added the grant {Printable.Line(name)} for {user}: {access}, until {expires:u}.");
        Console.WriteLine(token);
    }

    // Without the lock, concurrent commands would overwrite each other's grants.
    private static FileStream LockFile(string path, TimeProvider time)
    {
        for (var tries = 1; ; tries++)
        {
            try
            {
                return File.Open($"{path}.lock", FileMode.OpenOrCreate, FileAccess.Write, FileShare.None);
            }
            catch (IOException e) when (e is not DirectoryNotFoundException && tries < 600)
            {
                Task.Delay(TimeSpan.FromMilliseconds(50), time).Wait();
            }
        }
    }
}
