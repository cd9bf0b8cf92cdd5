using System.Text.Json.Nodes;
using TokenManager.Daemon.Configuration;
using TokenManager.Daemon.Configuration.Providers;
using TokenManager.SciTokens;

namespace TokenManager.Daemon.Verbs;

/// <summary>Writes what data servers fetch from a self-signing provider's issuer, for any web server to serve there.</summary>
internal static class PublishKeys
{
    private const string KeysFile = "keys.json";
    private const UnixFileMode Public = AtomicFile.Private | UnixFileMode.GroupRead | UnixFileMode.OtherRead;

    public static void Run(string configuration, string provider, string folder)
    {
        var signing = ConfigurationFile.Load(configuration).Providers
            .FirstOrDefault(configured => configured.Policy.Name.ToString() == provider)?.SelfSigning
            ?? throw new BadInputException(
                $"there is no provider {Printable.Line(provider, 64)} with a {SelfSigningSection.Marker}", "check the name");
        var keys = signing.OtherKeys.Prepend(signing.Key).DistinctBy(key => key.Id).ToList();
        var discovery =
            new JsonObject { ["issuer"] = signing.Issuer, ["jwks_uri"] = $"{signing.Issuer.TrimEnd('/')}/{KeysFile}" };
        try
        {
            var wellKnown = Directory.CreateDirectory(Path.Join(folder, ".well-known")).FullName;
            AtomicFile.Write(Path.Join(folder, KeysFile), SigningKey.PublicKeySet(keys), Public);
            AtomicFile.Write(Path.Join(wellKnown, "openid-configuration"), discovery.ToJsonString(), Public);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new BadInputException($"cannot write in {folder}: {e.Message}", "name a folder that this account may write in");
        }

        Console.WriteLine(Printable.Line(
            $"Wrote the public keys {string.Join(", ", keys.Select(key => key.Id))}. Serve {folder} at {signing.Issuer}."));
    }
}
