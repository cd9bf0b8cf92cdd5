namespace TokenManager.SciTokens.Tests;

public sealed class ScopeTests
{
    [Theory]
    [InlineData("/", "/")]
    [InlineData("///a//b", "/a/b")]
    [InlineData("/a/./b/", "/a/b/")]
    [InlineData("/a/b/.", "/a/b/")]
    [InlineData("/a/b/c/..", "/a/b/")]
    [InlineData("/a/..", "/")]
    [InlineData("/a/%2e%2E/b", "/b")]
    [InlineData("/%7e%41", "/~A")]
    [InlineData("/a b,c?#", "/a%20b%2Cc%3F%23")]
    [InlineData("/é", "/%C3%A9")]
    [InlineData("/%c3%a9", "/%C3%A9")]
    [InlineData("/%252e%252e", "/%252e%252e")]
    [InlineData("/...", "/...")]
    public void A_path_has_one_normal_form(string text, string normal) => Assert.Equal(normal, ScopePath.Parse(text).ToString());

    [Theory]
    [InlineData("", "must start with /")]
    [InlineData("a/b", "must start with /")]
    [InlineData("/..", "climbs above")]
    [InlineData("/a/%2e%2e/.%2e/b", "climbs above")]
    [InlineData("/a%2Fb", "hides a /")]
    [InlineData("/a%00", "NUL")]
    [InlineData("/a%", "escape")]
    [InlineData("/a%4", "escape")]
    [InlineData("/a%zz", "escape")]
    [InlineData("/a%4\0", "escape")]
    public void A_bad_path_is_refused_with_the_cause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<FormatException>(() => ScopePath.Parse(text)).Message);

    [Fact]
    public void Half_a_surrogate_pair_is_no_name() => Assert.False(ScopePath.TryParse("/a\uD800", out _, out _));

    [Theory]
    [InlineData("read:/data/run1", "read:/data/run1", true)]
    [InlineData("read:/data/run1", "read:/data/run1/", true)]
    [InlineData("read:/data/run1", "read:/data/run1/a", true)]
    [InlineData("read:/data/run1", "read:/data/run%31/a", true)]
    [InlineData("read:/data/run1", "read:/data/run10", false)]
    [InlineData("read:/data/run1", "read:/data/run1/../x", false)]
    [InlineData("read:/data/run1", "read:/data/run1/%2e%2e/x", false)]
    [InlineData("read:/data/run1", "read:/data/RUN1", false)]
    [InlineData("read:/data/run1", "read:/data", false)]
    [InlineData("read:/data/run1/", "read:/data/run1", false)]
    [InlineData("read:/a", "storage.read:/a/b", true)]
    [InlineData("storage.read:/a", "read:/a/b", true)]
    [InlineData("read", "storage.read:/a", true)]
    [InlineData("write:/a", "storage.modify:/a", true)]
    [InlineData("write:/a", "storage.create:/a", true)]
    [InlineData("write:/a", "read:/a", false)]
    [InlineData("storage.create:/a", "write:/a", false)]
    [InlineData("storage.stage:/a", "storage.poll:/a", true)]
    [InlineData("storage.stage:/a", "storage.read:/a", false)]
    [InlineData("read:/", "read:user", false)]
    [InlineData("read:user", "read:user", true)]
    [InlineData("other:/a", "other:/a/b", false)]
    public void Scopes_cover_by_permission_and_whole_component(string held, string wanted, bool covers) =>
        Assert.Equal(covers, Scope.Parse(held).Covers(Scope.Parse(wanted)));

    [Theory]
    [InlineData("", "empty")]
    [InlineData("storage.read", "needs a path")]
    [InlineData("storage.read:data", "must start with /")]
    [InlineData("read:/a\u001b[2J", "control character")]
    [InlineData("é", "outside ASCII")]
    [InlineData("x,read:/", "comma")]
    public void A_bad_scope_is_refused_with_the_cause(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<FormatException>(() => Scope.Parse(text)).Message);

    [Fact]
    public void The_length_limit_holds_after_escaping_too()
    {
        Assert.True(Scope.TryParse("read:/".PadRight(Scope.MaxLength, 'a'), out _, out _));
        Assert.False(Scope.TryParse("read:/".PadRight(Scope.MaxLength + 1, 'a'), out _, out _));
        Assert.False(Scope.TryParse("read:/".PadRight(200, 'é'), out _, out _));
    }

    [Fact]
    public void People_may_separate_with_commas_but_a_token_may_not()
    {
        Assert.Equal("read:/a write:/b", ScopeSet.Parse(" write:/b,read:/a\r\nread://a").ToString());
        Assert.True(ScopeSet.TryParseClaim("read:/a,write:/b", out var claimed, out _));
        Assert.Equal("read:/a%2Cwrite:/b", Assert.Single(claimed).ToString());
    }

    [Fact]
    public void Asking_for_no_permission_is_never_allowed() =>
        Assert.False(ScopeSet.Parse("read write").Allows(Permissions.None, ScopePath.Root));
}
