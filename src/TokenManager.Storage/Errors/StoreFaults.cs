using System.Security.Cryptography;
using System.Text.Json;
using Microsoft.Data.Sqlite;
using TokenManager.Core.Persistence;
using static SQLitePCL.raw;

namespace TokenManager.Storage.Errors;

/// <summary>The ways in which a store fails, each with its cause and its remedy.</summary>
internal static class StoreFaults
{
    public const string RestoreRemedy = "stop the daemon and restore a backup, with tokenmanagerd restore or pg_restore";

    private const int NoSpace = 28;
    private const int ReadOnlyFileSystem = 30;
    private const int OverQuota = 122;

    /// <summary>Runs work on a file, and turns whatever the layers below throw into a <see cref="StoreException"/>.</summary>
    public static T Guard<T>(string path, Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception e) when (Explain(path, e) is { } fault)
        {
            throw fault;
        }
    }

    public static void Guard(string path, Action work) => Guard(path, () =>
    {
        work();
        return true;
    });

    /// <summary>True for what decoding throws when a row is not as it was written.</summary>
    public static bool IsBadRow(Exception e) =>
        e is CryptographicException or JsonException or FormatException or ArgumentException
            or OverflowException or InvalidCastException or InvalidOperationException;

    public static StoreException Missing(string path) =>
        new($"there is no store at {path}", "run: tokenmanagerd init") { IsBadInput = true };

    public static StoreException Closed(string path) => new($"{path} is closed", "try again once the daemon has restarted");

    public static StoreException Damaged(string path, string how, Exception? cause = null) =>
        new($"{path} is damaged: {Printable.Line(how, 300)}", RestoreRemedy, cause);

    public static StoreException Foreign(string path, Exception? cause = null) => new(
        $"{path} is not a Token Manager store, or its header is damaged",
        $"check that this is the file you mean; if it is, {RestoreRemedy}",
        cause);

    public static StoreException Newer(string path, long version, int known) => new(
        $"{path} is from a newer release: it has format {version}, and this release knows formats up to {known}",
        "install the newer release again, or restore a backup from before the upgrade");

    public static StoreException ReadOnly(string path, Exception? cause = null) => new(
        $"{path} is read-only", "mount its file system read-write, and let the daemon's account write to it", cause);

    private static StoreException Full(string path, Exception cause) =>
        new($"cannot write {path}: the disk is full", "free some space on its file system, or raise the quota", cause);

    private static StoreException? Explain(string path, Exception e) => e switch
    {
        SqliteException { SqliteErrorCode: SQLITE_FULL } or IOException { HResult: NoSpace or OverQuota } => Full(path, e),
        SqliteException { SqliteErrorCode: SQLITE_READONLY } or IOException { HResult: ReadOnlyFileSystem } => ReadOnly(path, e),
        SqliteException { SqliteErrorCode: SQLITE_NOTADB } => Foreign(path, e),
        SqliteException { SqliteErrorCode: SQLITE_CORRUPT or SQLITE_ERROR or SQLITE_CONSTRAINT } => Damaged(path, e.Message, e),
        SqliteException { SqliteErrorCode: SQLITE_BUSY or SQLITE_LOCKED } =>
            new($"{path} is locked by another program", "end the program that has it open, such as sqlite3", e),
        SqliteException or IOException or UnauthorizedAccessException => new(
            $"cannot use {path}: {Printable.Line(e.Message, 300)}",
            "check its and its folder's owner and mode, that the file system is writable and has room, and the kernel's log",
            e),
        _ when IsBadRow(e) => Damaged(path, $"a row cannot be read ({e.Message})", e),
        _ => null,
    };
}
