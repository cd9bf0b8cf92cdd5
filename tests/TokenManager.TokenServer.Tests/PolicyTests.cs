using TokenManager.Issuing.Policies;
using TokenManager.SciTokens;

namespace TokenManager.TokenServer.Tests;

public sealed class PolicyTests
{
    private const string OwnFolder = "[rules.own]\nusers = '*'\nscopes = ['storage.read:/frames', 'storage.modify:/out/{user}']";

    private static readonly Scope[] Scopes =
    [
        .. from name in "read write storage.read storage.create storage.modify storage.stage storage.poll".Split(' ')
           from path in new[] { "/", "/a", "/a/", "/a/b", "/ab" }
           select Scope.Parse($"{name}:{path}"),
    ];

    [Fact]
    public void What_is_granted_allows_exactly_what_is_both_wanted_and_allowed()
    {
        foreach (var (wanted, allowed) in Scopes.SelectMany(a => Scopes.Select(b => (a, b))))
        {
            var grant = Allowance.Of(new(new([allowed]), ["ANY"])).Limit(new(new([wanted]), ["ANY"]));
            Assert.Equal(
                Scopes.Where(use => wanted.Covers(use) && allowed.Covers(use)),
                Scopes.Where(use => grant?.Covers(use) == true));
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
        var grant = Allowance.Of(new(ScopeSet.Empty, allowed.Split(' '))).Limit(new(ScopeSet.Empty, wanted.Split(' ')));
        Assert.Equal(granted?.Split(' '), grant?.Audiences);
    }

    [Fact]
    public void No_token_has_a_scope_at_an_audience_unless_the_grant_and_one_rule_both_give_it_there()
    {
        string[] servers = ["x", "y", "z"];
        var (random, issued) = (new Random(7), 0);
        Access Any() => new(new(random.GetItems(Scopes, random.Next(4))), random.GetItems([.. servers, "ANY"], random.Next(3)));
        for (var i = 0; i < 20_000; i++)
        {
            var (rules, grant, named) = (new[] { Any(), Any(), Any() }, Any(), Any());
            var allowance = new Allowance([.. rules.Select(rule => new Finding("", true, "", rule, []))]);
            if (allowance.Narrow(grant, named).Access is not { } token)
            {
                continue;
            }

            issued++;
            Assert.True(named.Scopes.All(token.Covers) && named.Audiences.All(token.Covers));
            var accepting = servers.Append("other").Where(token.Covers);
            foreach (var (scope, server) in token.Scopes.SelectMany(s => accepting.Select(a => (s, a))))
            {
                Assert.Contains(rules, rule => rule.Covers(scope) && rule.Covers(server));
                Assert.True(grant.Covers(scope) && grant.Covers(server));
            }
        }

        Assert.InRange(issued, 300, 20_000);
    }

    [Theory]
    [InlineData("read:/a write:/b", "ANY", "read:/a write:/b at disk")]
    [InlineData("read:/a", "ANY", "read:/a at any audience")]
    [InlineData("read:/a write:/b", "disk tape", "read:/a at disk, tape")]
    [InlineData("write:/b", "disk tape", "write:/b at disk")]
    public void Rules_with_different_audiences_give_what_one_token_can_carry(string scopes, string audiences, string grant)
    {
        var policy =
            Parse("[rules.a]\nusers = '*'\nscopes = 'read:/a'\n[rules.b]\nusers = '*'\nscopes = 'write:/b'\naudiences = 'disk'");
        Assert.Equal(
            grant, policy.For(Subject.ForUser("u", [])).Limit(new(ScopeSet.Parse(scopes), audiences.Split(' ')))?.ToString());
    }

    [Theory]
    [InlineData("alice", "/out/alice")]
    [InlineData("albert.einstein@ligo.org", "/out/albert.einstein@ligo.org")]
    [InlineData("%2e%2e", "/out/%252e%252e")]
    [InlineData("a,read:", "/out/a%2Cread:")]
    [InlineData("a write", "/out/a%20write")]
    [InlineData("{user}", "/out/%7Buser%7D")]
    [InlineData("..", null)]
    [InlineData(".", null)]
    [InlineData("", null)]
    [InlineData("../bob", null)]
    [InlineData("bob/results", null)]
    [InlineData("x storage.modify:/", null)]
    [InlineData("http://cilogon.org/serverA/users/1", null)]
    public void A_name_gives_one_folder_of_its_own_or_none(string name, string? folder)
    {
        var finding = Assert.Single(Parse(OwnFolder).For(Subject.ForUser(name, [])).Findings);
        Assert.Equal(
            $"{(folder is null ? "" : $"storage.modify:{folder} ")}storage.read:/frames", finding.Access.Scopes.ToString());
        Assert.Equal(folder is null ? ["storage.modify:/out/{user}"] : [], finding.Withheld);
    }

    [Fact]
    public void No_two_names_share_a_folder()
    {
        string[] pieces = ["", "a", "A", ".", "/", "%", "2e", "2F", "61", " ", "\0", "é"];
        var names = (from a in pieces from b in pieces from c in pieces select a + b + c).Distinct();
        var policy = Parse(OwnFolder);
        var folders = names.SelectMany(name => policy.For(Subject.ForUser(name, [])).Everything.Scopes)
            .Where(scope => scope.Name == "storage.modify").Select(scope => scope.Path!.ToString()).ToList();
        Assert.All(folders, folder => Assert.Matches("^/out/[^/]+$", folder));
        Assert.Equal(folders.Count, folders.Distinct().Count());
        Assert.InRange(folders.Count, 500, 2000);
    }

    [Fact]
    public void A_rule_for_users_is_not_for_a_client_of_that_name_nor_the_reverse()
    {
        var policy =
            Parse($"{OwnFolder}\n[rules.robot]\nclients = 'robot'\nscopes = 'read:/c'\n[groups.g]\nmembers = 'client:robot'"
            + "\n[rules.g]\ngroups = 'g'\nscopes = 'read:/g'");
        Assert.Equal("read:/c", policy.For(Subject.ForClient("robot")).Everything.Scopes.ToString());
        Assert.DoesNotContain("read:/c", policy.For(Subject.ForUser("robot", [])).Everything.Scopes.ToString());
        Assert.False(Subject.IsUserName("Client:robot"));
    }

    [Theory]
    [InlineData("scopes = 'read:/a'", "is for nobody")]
    [InlineData("users = 'a'", "scopes is missing")]
    [InlineData("users = 'a'\nscopes = 'storage.read'", "needs a path")]
    [InlineData("users = 'a'\nscopes = 'write:/out/{user}-old'", "only for a whole part of a path")]
    [InlineData("users = 'a'\nscopes = 'write:/out/{name}'", "only {user} may stand in braces")]
    [InlineData("users = 'a'\nscopes = 'other:/{user}'", "only for a whole part of a path")]
    [InlineData("users = 'a'\nscopes = 'write:/out/{user}/%2e%2e'", "cannot hold ..")]
    [InlineData("clients = 'a'\nscopes = 'write:/out/{user}'", "a client has no user's name")]
    [InlineData("users = 'a'\nscopes = 'read:/'\naudiences = []", "audiences must be")]
    [InlineData("users = 'a'\nscopes = 'read:/'\naudience = 'x'", "did you mean audiences")]
    public void A_mistake_in_a_rule_is_named(string rule, string problem) =>
        Assert.Contains(problem, Assert.Throws<BadInputException>(() => Parse($"[rules.r]\n{rule}")).Message);

    private static Policy Parse(string text) => Policy.Parse(text, StringComparer.Ordinal);
}
