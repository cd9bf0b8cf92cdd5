using System.Security.Cryptography;

namespace TokenManager.Storage.Folder;

/// <summary>A file that takes up room, so that a daemon which is stopped on a full disk can still save its logins.</summary>
internal static class Reserve
{
    private const int Size = 4 << 20;

    /// <summary>A disk that has no room for it now is no reason not to serve.</summary>
    public static void Make(string path)
    {
        if (PosixFile.Status(path)?.Size == Size)
        {
            return;
        }

        try
        {
            File.Delete(path);
            using var file = new FileStream(path, new FileStreamOptions
            {
                Mode = FileMode.CreateNew,
                Access = FileAccess.Write,
                UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite,
            });

            // A file system that compresses would keep no room for zeros.
            file.Write(RandomNumberGenerator.GetBytes(Size));
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException)
        {
            Free(path);
        }
    }

    public static void Free(string path)
    {
        try
        {
            File.Delete(path);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException)
        {
            // The commit that follows reports what is wrong with the folder.
        }
    }
}
