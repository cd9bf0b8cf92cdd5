using static TokenManager.SciTokens.Permissions;
using static TokenManager.SciTokens.Tests.StandInIssuer;

namespace TokenManager.SciTokens.Tests;

/// <summary>What a site adds to a token's own words: base paths, restricted paths, groups and strictness.</summary>
public sealed class SiteRuleTests : IDisposable
{
    private readonly StandInIssuer issuer = new();

    public void Dispose() => issuer.Dispose();

    [Theory]
    [InlineData("/disk/a/x", true), InlineData("/tape/a/x", true), InlineData("/disk/inner/a", true)]
    [InlineData("/a/x", false), InlineData("/tape/b", false), InlineData("/tapes/a", false), InlineData("/disk/tape/a", false)]
    public async Task A_scope_applies_below_each_base_path(string path, bool allowed)
    {
        var verdict = await JudgeAsync(new(Name) { BasePaths = Paths("/disk /tape/ /disk/inner") }, "'scope':'read:/a'");
        Assert.Equal(allowed, verdict.Allows(Read, ScopePath.Parse(path)));
    }

    [Fact]
    public async Task A_rename_may_cross_base_paths_but_gains_nothing_where_one_lies_in_another()
    {
        var trust = new TrustedIssuer(Name) { BasePaths = Paths("/disk /tape /disk/a/inner") };
        var verdict = await JudgeAsync(trust, "'scope':'storage.create:/ storage.read:/open'");
        Assert.True(verdict.AllowsRename(ScopePath.Parse("/disk/x"), ScopePath.Parse("/tape/x")));
        Assert.False(verdict.AllowsRename(ScopePath.Parse("/disk/x"), ScopePath.Parse("/disk/a")));
        Assert.False(verdict.AllowsAnywhereIn(Create, ScopePath.Root));
    }

    [Theory]
    [InlineData("'scope':'read:/'", "/vo/user/a", true)]
    [InlineData("'scope':'read:/'", "/vo/users", false)]
    [InlineData("'scope':'read:/user/a read:/other'", "/vo/user/a", true)]
    [InlineData("'scope':'read:/user/a read:/other'", "/vo/user/b", false)]
    [InlineData("'scope':'read:/user/a read:/other'", "/vo/other", false)]
    [InlineData("'scope':'', 'wlcg.groups':['/vo']", "/vo/user/a", true)]
    [InlineData("'scope':'', 'wlcg.groups':['/vo']", "/vo/other", false)]
    [InlineData("'scope':'', 'wlcg.groups':['/vo']", "/vo/closed/part", false)]
    public async Task Nothing_is_given_outside_the_restricted_paths(string changes, string path, bool allowed)
    {
        var trust = new TrustedIssuer(Name)
        {
            BasePath = ScopePath.Parse("/vo"),
            RestrictedPaths = Paths("/user /closed/part"),
            GroupRules = [Rule("/", ("/vo", Read)), Rule("/closed")],
        };
        Assert.Equal(allowed, (await JudgeAsync(trust, changes)).Allows(Read, ScopePath.Parse(path)));
    }

    [Theory]
    [InlineData("openid wlcg.groups", "'/vo'", "/vo/a", Read | Create)]
    [InlineData("", "'/vo'", "/vo/protected/a", Read)]
    [InlineData("", "'/vo', '/vo/test'", "/vo/protected/a", Read | Create)]
    [InlineData("", "'/vo'", "/vo/protected2", Read | Create)]
    [InlineData("", "'/vo'", "/other", None)]
    [InlineData("", "'/vo/test', '/VO'", "/vo/a", None)]
    [InlineData("", "", "/vo/a", None)]
    [InlineData("storage.read:/a", "'/vo'", "/vo/a", Read)]
    [InlineData("storage.read:/a", "'/vo'", "/vo/b", None)]
    [InlineData("compute.create", "'/vo'", "/vo/a", None)]
    public async Task The_deepest_group_rule_decides_unless_the_token_has_a_capability(
        string scope, string groups, string path, Permissions expected)
    {
        var trust = new TrustedIssuer(Name)
        {
            BasePath = ScopePath.Parse("/vo"),
            GroupRules = [Rule("/", ("/vo", Read | Create)), Rule("/protected", ("/vo", Read), ("/vo/test", Create))],
        };
        var verdict = await JudgeAsync(trust, $"'wlcg.ver':'1.0', 'scope':'{scope}', 'wlcg.groups':[{groups}]");
        var given = Enum.GetValues<Permissions>().Where(permission => verdict.Allows(permission, ScopePath.Parse(path)));
        Assert.Equal(expected, given.Aggregate(None, (sum, permission) => sum | permission));
    }

    [Theory]
    [InlineData("'ver':null, 'opt':{'a':1}, 'nbf':0", true)]
    [InlineData("'ver':null, 'site':'one'", false)]
    [InlineData("'ver':'scitoken:1.0', 'site':'one'", false)]
    [InlineData("'site':'one'", true)]
    [InlineData("'ver':null, 'wlcg.ver':'1.0', 'site':'one'", true)]
    public async Task A_site_may_refuse_unknown_claims_in_SciTokens_1(string changes, bool valid)
    {
        var validator = issuer.Validator(new TrustedIssuer(Name) { RefuseUnknownClaims = true });
        var token = issuer.Token(changes);
        Assert.Equal(valid, (await validator.ValidateAsync(token)).IsValid);

        // Now its signature is remembered.
        Assert.Equal(valid, (await validator.ValidateAsync(token)).IsValid);
    }

    private static List<ScopePath> Paths(string text) => [.. text.Split(' ').Select(ScopePath.Parse)];

    private static GroupRule Rule(string path, params (string, Permissions)[] groups) =>
        new(ScopePath.Parse(path), groups.ToDictionary());

    private async Task<Verdict> JudgeAsync(TrustedIssuer trust, string changes)
    {
        var verdict = await issuer.Validator(trust).ValidateAsync(issuer.Token(changes));
        Assert.True(verdict.IsValid, verdict.Rejection?.Message);
        return verdict;
    }
}
