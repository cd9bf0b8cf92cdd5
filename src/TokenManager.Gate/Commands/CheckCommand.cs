using TokenManager.Gate.Configuration;
using TokenManager.Gate.Nginx;

namespace TokenManager.Gate.Commands;

/// <summary><c>tokengate check</c>.</summary>
internal static class CheckCommand
{
    public static async Task<int> RunAsync(string path)
    {
        // Run by root, it must not leave files in the cache that the service cannot read.
        var settings = GateSettingsFile.Load(path, useKeyCache: false);
        if (settings.Nginx is { } nginx)
        {
            new FileTree(nginx.Root).ThrowIfHidden();
        }

        var problems = await settings.NewValidator().RefreshKeysAsync();
        foreach (var problem in problems)
        {
            new Problem(problem, "check its issuer and ca_file, and that this host can reach it").WriteTo(Console.Error);
        }

        if (problems is [])
        {
            Console.WriteLine($"{Printable.Line(path)} is valid, and every issuer's keys are at hand.");
        }

        return problems is [] ? ExitCode.Done : ExitCode.Failure;
    }
}
