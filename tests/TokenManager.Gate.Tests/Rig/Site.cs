using System.Net;

namespace TokenManager.Gate.Tests;

/// <summary>A scratch folder with data, an issuer's pinned key, and a configuration that trusts it.</summary>
public sealed class Site : IDisposable
{
    public const string Issuer = "https://issuer.example";
    public const string Audience = "https://data.example";

    public const string Configuration = $$"""
        audiences = ["{{Audience}}"]

        [issuers.vo]
        issuer = "{{Issuer}}"
        base_path = "/"
        keys_file = "keys.json"
        group_rules = [
          { path = "/", read = ["/vo"], modify = ["/vo"] },
          { path = "/in/sub/", read = ["/vo/test"], modify = ["/vo/test"] },
          { path = "/new/closed" },
          { path = "/secret", create = ["/vo"] },
        ]

        [nginx]
        socket = "gate.sock"
        root = "data"

        [cvmfs]
        node_addresses = ["192.0.2.7"]
        """;

    private readonly SigningKey key = SigningKey.Generate();

    public Site()
    {
        Write("keys.json", SigningKey.PublicKeySet(key));
        Write("config.toml", Configuration);
        foreach (var file in new[] { "in/a", "in/sub/b", "out/old", "secret/key" })
        {
            Write($"data/{file}", file);
        }

        File.CreateSymbolicLink(At("data/out/link"), "../secret");
    }

    public static string Program => Programs.Find("Gate", "tokengate");

    public string Folder { get; } = Directory.CreateTempSubdirectory("gate-").FullName;

    public string ConfigFile => At("config.toml");

    public string At(string name) => Path.Join(Folder, name);

    public string Write(string name, string text)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(At(name))!);
        File.WriteAllText(At(name), text);
        return At(name);
    }

    public string Token(
        string scopes, string? node = null, int seconds = 3600, string subject = "analyst", string[]? groups = null) =>
        new TokenSigner(Issuer, key).Create(new()
        {
            Subject = subject,
            Groups = groups ?? [],
            Audiences = [Audience],
            Scopes = ScopeSet.Parse(scopes),
            Life = TimeSpan.FromSeconds(seconds),
            NodeAddress = node is null ? null : IPAddress.Parse(node),
        });

    public void Dispose()
    {
        key.Dispose();
        Directory.Delete(Folder, recursive: true);
    }
}
