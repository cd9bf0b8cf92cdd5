using System.Text.RegularExpressions;
using TokenManager.Core.Grants;
using TokenManager.Core.Model;
using TokenManager.Core.Values;
using TokenManager.Files.Network;
using TokenManager.Files.Problems;

namespace TokenManager.Core.Tests;

public sealed class UrlProperties
{
    private static readonly string[] Starts =
    [
        "https://data.example", "HTTPS://Data.Example:443", "davs://data.example.", "https://data.example:",
        "https://data.example:444",
        "http://data.example", "https://data.example.evil.example", "https://data.example@evil.example", "https://evil.example#",
        "https://evil.example\\@data.example", "https://data.example%2eevil.example", "roots://data.example",
    ];

    private static readonly string[] Components =
    [
        "ligo", "ligo", "ligo", "LIGO", "ligo2", "%6cigo", "a", "b c", "", ".", "..", "%2e%2E", ".%2e", "%2f", "..%2f", "%252e",
        "a?x=/..",
    ];

    private static readonly ProviderPolicy Policy = new() { Name = Name.Default, Client = new("i", "c"), NarrowPaths = true };

    // System.Uri is the independent judge of where a client's request would go.
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void No_spelling_of_a_URL_gives_a_path_other_than_the_one_that_it_names_in_its_storage(int seed)
    {
        var (random, storage, matched) = (new Random(seed), DataUrl.Parse("https://data.example/ligo"), 0);
        for (var i = 0; i < 20_000; i++)
        {
            var path = string.Join('/', random.GetItems(Components, random.Next(1, 6)));
            var text = $"{Starts[random.Next(Starts.Length)]}/{path}";
            if (Record.Exception(() => DataUrl.Parse(text)) is not BadInputException
                && DataUrl.Parse(text) is var url && url.Below(storage) is { } within)
            {
                var judged = new Uri(Regex.Replace(text, "(?<!:)/+", "/").Replace("davs:", "https:"));
                var named = judged.AbsolutePath.Split('/', StringSplitOptions.RemoveEmptyEntries).Select(Uri.UnescapeDataString);
                Assert.Equal((text, "https", "data.example", 443), (text, judged.Scheme, judged.Host.TrimEnd('.'), judged.Port));
                Assert.Equal([text, .. named], [text, "ligo", .. within.Components().Select(Uri.UnescapeDataString)]);
                Assert.Equal(url, DataUrl.Parse($"{url}"));
                matched++;
            }
        }

        Assert.InRange(matched, 500, 10_000);
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(2, false)]
    public void Scopes_cover_every_file_and_never_leave_the_grant(int seed, bool narrowPaths)
    {
        var random = new Random(seed);
        string RandomPath(int depth) => string.Concat(Enumerable.Range(0, depth).Select(_ => $"/folder{random.Next(5)}"));
        for (var round = 0; round < 40; round++)
        {
            var roots = Enumerable.Range(0, 3).Select(_ => RandomPath(random.Next(1, 3))).ToArray();
            var granted = new ScopeSet(roots.Select(root => Scope.Parse($"storage.read:{root}")));
            var files = Enumerable.Range(0, random.Next(1, 400))
                .Select(_ => ScopePath.Parse(roots[random.Next(3)] + RandomPath(random.Next(6)))).ToList();
            int? depth = round % 3 == 0 ? random.Next(4) : null;

            var scopes = PathScopes.For(
                files.Select(file => new PathAccess("storage.read", file, depth, MayFold: true)),
                Entitlement.Supposing(new Grant(granted, [], []), Policy with { NarrowPaths = narrowPaths }));

            Assert.All(files, file => Assert.True(scopes.Covers(Scope.Parse($"storage.read:{file}"))));
            Assert.All(scopes, scope => Assert.True(narrowPaths ? granted.Covers(scope) : granted.Contains(scope)));
            Assert.False(PathScopes.IsTooLarge(scopes));
        }
    }
}
