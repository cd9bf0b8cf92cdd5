using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace TokenManager.SciTokens;

/// <summary>An issuer's keys as last fetched, on disk, so that a server can restart while the issuer is down.</summary>
internal sealed class KeyFile(string folder, string issuer)
{
    private const int MaxBytes = 8 * 1024 * 1024;

    private readonly string path =
        Path.Join(folder, $"{Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(issuer)))}.json");

    /// <summary>Null if the file is missing or damaged. The next fetch replaces it.</summary>
    public (KeySet Keys, DateTimeOffset FetchedAt)? Read()
    {
        try
        {
            if (new FileInfo(path) is not { Exists: true, Length: > 0 and <= MaxBytes })
            {
                return null;
            }

            var saved = JsonElement.Parse(File.ReadAllBytes(path));
            return saved.GetProperty("issuer").ValueEquals(issuer)
                ? (KeySet.Read(saved.GetProperty("jwks")), saved.GetProperty("fetched_at").GetDateTimeOffset())
                : null;
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException
            or JsonException or FormatException or InvalidOperationException or KeyNotFoundException)
        {
            return null;
        }
    }

    /// <summary>Null, or why the keys could not be saved.</summary>
    public string? Write(KeySet keys, DateTimeOffset fetchedAt)
    {
        var saved = new JsonObject { ["issuer"] = issuer, ["fetched_at"] = fetchedAt, ["jwks"] = JsonObject.Create(keys.Source) };
        var draft = $"{path}.{Guid.NewGuid():N}";
        var options = new FileStreamOptions { Mode = FileMode.CreateNew, Access = FileAccess.Write };
        if (!OperatingSystem.IsWindows())
        {
            // Whoever can write this file can sign as the issuer, so its mode must not depend on the umask.
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        try
        {
            try
            {
                using (var file = new StreamWriter(draft, options))
                {
                    file.Write(saved.ToJsonString());
                }

                File.Move(draft, path, overwrite: true);
                return null;
            }
            finally
            {
                File.Delete(draft);
            }
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or InvalidOperationException)
        {
            return $"cannot save the keys of {issuer} in {folder}: {e.Message}";
        }
    }
}
