// Validation make FOLDER COUNT     writes keys.json, and for each algorithm COUNT different tokens
// Validation check KEYS TOKENS     prints how many tokens the library accepted, and the seconds of CPU
using System.Globalization;
using System.Security.Cryptography;
using TokenManager.SciTokens;

const string Issuer = "https://issuer.invalid", Audience = "https://data.invalid";

if (args is ["make", var folder, var count])
{
    SigningKey[] keys = [SigningKey.Generate(), new(RSA.Create(2048))];
    File.WriteAllText(Path.Join(folder, "keys.json"), SigningKey.PublicKeySet(keys));
    var contents = new TokenContents
    {
        Subject = "analyst",
        Audiences = [Audience],
        Scopes = ScopeSet.Parse("storage.read:/frames storage.create:/out/analyst"),
        Life = TimeSpan.FromHours(1),
    };
    foreach (var key in keys)
    {
        var signer = new TokenSigner(Issuer, key);
        var made = Enumerable.Range(0, int.Parse(count, CultureInfo.InvariantCulture)).Select(_ => signer.Create(contents));
        File.WriteAllLines(Path.Join(folder, $"{key.Algorithm}.new"), made);
    }

    return 0;
}

var validator = new TokenValidator([new(Issuer) { PinnedKeys = File.ReadAllText(args[1]) }], [Audience]);
var tokens = File.ReadAllLines(args[2]);

// As in peers.c, the first token only warms up.
await AcceptsAsync(tokens[0]);
var (accepted, cpu) = (0, Environment.CpuUsage.TotalTime);
foreach (var token in tokens[1..])
{
    accepted += await AcceptsAsync(token) ? 1 : 0;
}

Console.WriteLine($"{accepted} {(Environment.CpuUsage.TotalTime - cpu).TotalSeconds:F6}");
return 0;

async ValueTask<bool> AcceptsAsync(string token) =>
    (await validator.ValidateAsync(token)).Allows(Permissions.Read, ScopePath.Parse("/frames/H1.gwf"));
