using TokenManager.SciTokens;

namespace TokenManager.TokenServer.Tests;

public sealed class AccessTests
{
    [Fact]
    public void What_is_granted_allows_exactly_what_is_both_wanted_and_allowed()
    {
        string[] names = ["read", "write", "storage.read", "storage.create", "storage.modify", "storage.stage", "storage.poll"];
        string[] paths = ["/", "/a", "/a/", "/a/b", "/ab"];
        var scopes = names.SelectMany(name => paths.Select(path => Scope.Parse($"{name}:{path}"))).ToList();
        foreach (var (wanted, allowed) in scopes.SelectMany(a => scopes.Select(b => (a, b))))
        {
            var grant = new Access(new([wanted]), ["ANY"]).Within(new(new([allowed]), ["ANY"]));
            Assert.Equal(
                scopes.Where(use => wanted.Covers(use) && allowed.Covers(use)),
                scopes.Where(use => grant?.Covers(use) == true));
        }
    }

    [Theory]
    [InlineData("a b", "ANY", "a b")]
    [InlineData("ANY", "a b", "a b")]
    [InlineData("a b", "b c", "b")]
    [InlineData(WildcardAudience.Wlcg + " a", "a", "a")]
    [InlineData("a", "b", null)]
    public void Audiences_are_cut_to_those_allowed_and_none_left_is_a_refusal(string wanted, string allowed, string? granted)
    {
        var grant = new Access(ScopeSet.Empty, wanted.Split(' ')).Within(new(ScopeSet.Empty, allowed.Split(' ')));
        Assert.Equal(granted?.Split(' '), grant?.Audiences);
    }
}
