using CsCheck;

namespace TokenManager.SciTokens.Tests;

public sealed class ScopeProperties
{
    private static readonly Gen<string[]> Components = Gen.OneOf("run1", "run10", "é", "a,b", "%2e").Array[0, 3];

    private static readonly Gen<string> Names =
        Gen.OneOf("read", "write", "storage.read", "storage.create", "storage.modify", "storage.stage", "storage.poll");

    private static readonly Gen<Scope> Scopes =
        Gen.Select(Names, Components, Gen.OneOf("", "/"), (name, path, end) => Scope.Parse($"{name}:{Join(path)}{end}"));

    private static readonly Gen<string> Noise = Gen.Frequency(
        (9, Gen.OneOf("/", "/", ".", "..", "%", "%2e", "%2F", "%25", "%00", "2", "e", "a", ":", ",", " ", "read:/", "é")),
        (1, Gen.Char.Select(c => c.ToString()))).Array[0, 10].Select(parts => string.Concat(parts));

    [Fact]
    public void A_path_covers_exactly_the_paths_that_start_with_its_components() =>
        Gen.Select(Components, Components).ForAll(pair =>
        {
            var (a, b) = pair;
            Assert.Equal(b.Take(a.Length).SequenceEqual(a), ScopePath.Parse(Join(a)).Covers(ScopePath.Parse(Join(b))));
        });

    [Fact]
    public void Dot_segments_lead_where_the_file_system_would_go() =>
        Gen.OneOf("a", "b", "", ".", "..", "%2e", "%2E%2e", ".%2e").Array[0, 6].ForAll(steps =>
        {
            var text = "/1/2/3/4/5/6/7/" + string.Join('/', steps);
            var expected = Path.GetFullPath(Uri.UnescapeDataString(text));
            Assert.Equal(expected.TrimEnd('/'), ScopePath.Parse(text).ToString().TrimEnd('/'));
        });

    [Fact]
    public void Escaping_every_byte_changes_nothing() => Components.ForAll(path =>
    {
        var escaped = path.Select(name => string.Concat(System.Text.Encoding.UTF8.GetBytes(name).Select(b => $"%{b:x2}")));
        Assert.Equal(ScopePath.Parse(Join(path)), ScopePath.Parse("/" + string.Join('/', escaped)));
    });

    [Fact]
    public void A_covering_scope_allows_all_that_the_covered_one_does() =>
        Gen.Select(Scopes, Scopes, Scopes).ForAll(
            triple =>
            {
                var (a, b, use) = triple;
                bool Allows(Scope held) => new ScopeSet([held]).Allows(use.Permissions, use.Path!);
                Assert.True(a.Covers(a));
                Assert.False(a.Covers(b) && Allows(b) && !Allows(a));
            },
            cases: 30_000);

    [Fact]
    public void Both_spellings_mean_the_same() => Gen.Select(Components, Scopes).ForAll(pair =>
    {
        var (path, other) = (Join(pair.Item1), pair.Item2);
        foreach (var (sciTokens, wlcg) in new[] { ("read", "storage.read"), ("write", "storage.modify") })
        {
            var (a, b) = (Scope.Parse($"{sciTokens}:{path}"), Scope.Parse($"{wlcg}:{path}"));
            Assert.Equal((a.Covers(other), other.Covers(a)), (b.Covers(other), other.Covers(b)));
        }
    });

    [Fact]
    public void Order_and_repetition_do_not_change_a_set() => Scopes.Array[0, 6].ForAll(scopes =>
    {
        var (set, shuffled) = (new ScopeSet(scopes), new ScopeSet([.. scopes.Reverse(), .. scopes]));
        Assert.Equal((set.ToString(), set.GetHashCode()), (shuffled.ToString(), shuffled.GetHashCode()));
        Assert.True(set.Equals(ScopeSet.Parse(set.ToString())));
    });

    [Fact]
    public void Any_text_is_refused_printably_or_normalised_once_and_for_all()
    {
        var (accepted, refused) = (0, 0);
        Gen.Select(Gen.OneOf("", "read:/", "storage.create:/x/", "write"), Noise, (start, rest) => start + rest).ForAll(
            text =>
            {
                if (ScopeSet.TryParseClaim(text, out var set, out var problem))
                {
                    accepted++;
                    Assert.Equal(set.ToString(), ScopeSet.Parse(set.ToString()).ToString());
                    Assert.All(set, scope => Assert.DoesNotMatch(@"//|/\.\.?(/|$)|%2F|%00|[^!-~]", $"{scope.Path}"));
                }
                else
                {
                    refused++;
                    Assert.Matches(@"^[ -~]{1,250}\z", problem);
                }
            },
            cases: 50_000);
        Assert.True(accepted > 5000 && refused > 5000, $"{accepted} accepted and {refused} refused: the input is too one-sided");
    }

    private static string Join(string[] components) => "/" + string.Join('/', components.Select(Uri.EscapeDataString));
}
