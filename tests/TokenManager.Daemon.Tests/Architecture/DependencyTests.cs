using System.Xml.Linq;
using TokenManager.Testing;

namespace TokenManager.Daemon.Tests.Architecture;

public sealed class DependencyTests
{
    private static readonly Dictionary<string, string> MayUse = new()
    {
        ["SciTokens"] = "",
        ["Files"] = "SciTokens",
        ["Client"] = "",
        ["Core"] = "SciTokens Files",
        ["OAuth"] = "Core",
        ["Storage"] = "Core Files",
        ["Issuing"] = "SciTokens Files",
        ["Daemon"] = "OAuth Storage Issuing Files",

        // These must never be able to reach a refresh token but through the API.
        ["Kit"] = "Client SciTokens Files",
        ["Cli"] = "Kit SciTokens",
        ["HTCondor"] = "Kit",

        // These must work without the daemon.
        ["TokenServer"] = "Issuing SciTokens Files",
        ["Gate"] = "SciTokens Files",
    };

    [Fact]
    public void Dependencies_point_inward()
    {
        var projects = Directory.GetFiles($"{Programs.Repository}/src", "*.csproj", SearchOption.AllDirectories);
        Assert.Equal(MayUse.Keys.Order(), projects.Select(NameOf).Order());
        Assert.All(projects, project => Assert.Subset(
            MayUse[NameOf(project)].Split(' ').ToHashSet(),
            XDocument.Load(project).Descendants("ProjectReference")
                .Select(reference => NameOf((string)reference.Attribute("Include")!))
                .ToHashSet()));
    }

    [Fact]
    public void Core_knows_no_gRPC_SQL_or_HTTP() => Assert.DoesNotContain(
        typeof(Core.Broker).Assembly.GetReferencedAssemblies(),
        assembly => assembly.Name!.Split('.').Intersect(["Grpc", "Protobuf", "Data", "Npgsql", "Http", "AspNetCore"]).Any());

    private static string NameOf(string project) => Path.GetFileNameWithoutExtension(project)["TokenManager.".Length..];
}
