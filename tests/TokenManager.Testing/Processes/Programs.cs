namespace TokenManager.Testing;

/// <summary>Where the real programs are: in the build's output, or in the folder that TOKEN_MANAGER_PROGRAMS names.</summary>
public static class Programs
{
    public static string Repository { get; } = FindRepository();

    public static string Daemon => Find("Daemon", "tokenmanagerd");

    public static string Cli => Find("Cli", "tokenctl");

    public static string Find(string project, string program)
    {
        var folder = Environment.GetEnvironmentVariable("TOKEN_MANAGER_PROGRAMS")
            ?? Path.Combine(Repository, "artifacts", "bin", $"TokenManager.{project}", "release");
        var path = Path.Combine(folder, program);
        return File.Exists(path)
            ? path
            : throw new FileNotFoundException($"{path} is missing; run make build or make dist first");
    }

    private static string FindRepository()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (folder is not null && !File.Exists(Path.Combine(folder.FullName, "TokenManager.sln")))
        {
            folder = folder.Parent;
        }

        return folder?.FullName ?? throw new DirectoryNotFoundException("the tests must run from inside the repository");
    }
}
