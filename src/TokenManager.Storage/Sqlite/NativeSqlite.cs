using System.Runtime.InteropServices;
using SQLitePCL;
using TokenManager.Core.Persistence;

namespace TokenManager.Storage.Sqlite;

/// <summary>
/// Finds the SQLite library: the bundled one where a build has it, and else the system's. Packages leave the bundled one out,
/// so that the distribution's security updates reach the daemon.
/// </summary>
internal static class NativeSqlite
{
    private const string Bundled = "e_sqlite3";
    private const string Installed = "libsqlite3.so.0";
    private const int Oldest = 3_034_000;
    private const string Remedy = "install SQLite 3.34 or later: the package libsqlite3-0 (Debian) or sqlite-libs (EL)";

    private static readonly Lazy<int> Version = new(Load);

    public static void Require()
    {
        if (Version.Value < Oldest)
        {
            throw new StoreException($"SQLite {raw.sqlite3_libversion().utf8_to_string()} is too old", Remedy);
        }
    }

    private static int Load()
    {
        var provider = typeof(SQLite3Provider_e_sqlite3).Assembly;
        if (!NativeLibrary.TryLoad(Bundled, provider, DllImportSearchPath.AssemblyDirectory, out var library)
            && !NativeLibrary.TryLoad(Installed, out library))
        {
            throw new StoreException($"cannot load {Installed}", Remedy);
        }

        NativeLibrary.SetDllImportResolver(provider, (name, _, _) => name == Bundled ? library : 0);
        Batteries_V2.Init();
        return raw.sqlite3_libversion_number();
    }
}
