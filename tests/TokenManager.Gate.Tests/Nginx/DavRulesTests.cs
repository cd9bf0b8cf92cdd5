using TokenManager.Gate.Configuration;
using TokenManager.Gate.Nginx;

namespace TokenManager.Gate.Tests;

public sealed class DavRulesTests(Site site) : IClassFixture<Site>
{
    [Theory]
    [InlineData("GET /in/a", "read")]
    [InlineData("GET /in/", "read")]
    [InlineData("HEAD /in/", "read create modify stage")]
    [InlineData("HEAD /in/a", "read create modify stage")]
    [InlineData("PROPFIND /in/ 0", "read create modify stage")]
    [InlineData("PROPFIND /in/ 1", "read")]
    [InlineData("PROPFIND /in 1", "read create stage")]
    [InlineData("PROPFIND /in/a 1", "read create modify stage")]
    [InlineData("PROPFIND /in/new/ 1", "read create modify stage")]
    [InlineData("PROPFIND / 0", "create modify")]
    [InlineData("PROPFIND /in/ infinity", "")]
    [InlineData("OPTIONS /", "read create modify stage poll")]
    [InlineData("PUT /in/new/deep", "create modify")]
    [InlineData("PUT /in/a", "modify")]
    [InlineData("DELETE /in/a", "modify")]
    [InlineData("MKCOL /in/new/", "create modify")]
    [InlineData("MOVE /in/a /in/new", "create modify")]
    [InlineData("MOVE /in/a /in/sub/b", "modify")]
    [InlineData("COPY /in/a /in/new", "")]
    [InlineData("POST /in/a", "")]
    [InlineData("get /in/a", "")]
    public async Task Each_method_is_allowed_by_just_these_scopes(string request, string allowing)
    {
        var allowed = new List<string>();
        foreach (var name in "read create modify stage poll".Split(' '))
        {
            allowed.AddRange((await DecideAsync($"storage.{name}:/in", request)).IsAllowed ? [name] : []);
        }

        Assert.Equal(allowing, string.Join(' ', allowed));
    }

    [Theory]
    [InlineData("read:/in storage.create:/out", "COPY /in/a https://data.example:8443/out/new", 204)]
    [InlineData("read:/in storage.create:/out", "COPY /in/a /out/ol%64", 403)]
    [InlineData("read:/in write:/out", "COPY /in/a /out/old", 204)]
    [InlineData("read:/in write:/out", "COPY /secret/key /out/new", 403)]
    [InlineData("read:/in write:/out", "COPY /in/a /secret/new", 403)]
    [InlineData("read:/in write:/out", "COPY /in/a", 400)]
    [InlineData("read:/ write:/", "COPY /in/ /in/sub/again/", 403)]
    [InlineData("read:/ write:/", "MOVE /in/sub/ /in/", 403)]
    [InlineData("read:/ write:/", "MOVE /in/ /input/", 204)]
    [InlineData("read:/out write:/out", "PUT /out/link/new", 403)]
    [InlineData("read:/out write:/out", "COPY /out/link/key /out/new", 403)]
    [InlineData("read:/out write:/out", "COPY /out/old /out/link/key", 403)]
    [InlineData("read:/in write:/out/old/", "COPY /in/ /out/old/", 409)]
    [InlineData("read:/out/old/", "PROPFIND /out/old/ 0", 409)]
    [InlineData("storage.create:/a/b", "MKCOL /a/", 204)]
    [InlineData("storage.create:/a/b", "MKCOL /a/c/", 403)]
    [InlineData("storage.create:/a/b", "PUT /a", 403)]
    [InlineData("storage.create:/a/b/", "PUT /a/b", 403)]
    [InlineData("read:/in/", "PROPFIND /in 1", 204)]
    [InlineData("read:/in/a/", "PROPFIND /in/a 1", 403)]
    [InlineData("read:/in/a/", "HEAD /in/a", 403)]
    [InlineData("read:/in/a/", "GET /in/a", 403)]
    [InlineData("storage.create:/in/a/b", "HEAD /in/a", 403)]
    [InlineData("write:/in/", "DELETE /in", 308)]
    [InlineData("write:/in/a/", "DELETE /in/a", 403)]
    [InlineData("write:/out", "DELETE /out/", 409)]
    [InlineData("write:/out", "DELETE /out/link", 204)]
    [InlineData("write:/out", "MOVE /out/link /out/new", 403)]
    [InlineData("read:/in/a/ write:/out", "COPY /in/a /out/new", 403)]
    public async Task Both_paths_and_what_is_there_count(string scopes, string request, int status) =>
        Assert.Equal(status, (await DecideAsync(scopes, request)).Status);

    [Theory]
    [InlineData("PUT /secret/key"), InlineData("DELETE /secret/key"), InlineData("MKCOL /secret/key/")]
    [InlineData("PROPFIND /secret/key 0"), InlineData("COPY /secret/key /out/a"), InlineData("COPY /out/old /secret/key")]
    [InlineData("MOVE /secret/key /out/a"), InlineData("MOVE /out/old /secret/key"), InlineData("GET /secret/")]
    public async Task No_file_is_looked_at_for_a_request_outside_the_tokens_paths(string request)
    {
        var answer = await DecideAsync("read:/out write:/out", request, new FileTree(site.At("gone")));
        Assert.Equal("insufficient_scope", answer.Error);
    }

    [Theory]
    [InlineData("/vo", "GET /in/a", 204)]
    [InlineData("/vo", "DELETE /in/a", 204)]
    [InlineData("/vo", "PUT /secret/new", 204)]
    [InlineData("/vo", "PUT /secret/key", 403)]
    [InlineData("/vo", "GET /in/sub/b", 403)]
    [InlineData("/vo", "PROPFIND /in/sub 0", 403)]
    [InlineData("/vo", "DELETE /in/", 403)]
    [InlineData("/vo", "DELETE /in", 403)]
    [InlineData("/vo", "COPY /in/ /copy/", 403)]
    [InlineData("/vo", "MOVE /in/ /moved/", 403)]
    [InlineData("/vo", "MOVE /secret/key /in/key", 403)]
    [InlineData("/vo/test", "GET /in/a", 403)]
    [InlineData("/vo /vo/test", "DELETE /in/", 204)]
    [InlineData("/vo /vo/test", "MOVE /in/ /moved/", 204)]
    [InlineData("/vo /vo/test", "MOVE /in/ /new/", 403)]
    [InlineData("/vo /vo/test", "COPY /in/ /new/", 403)]
    public async Task A_group_reaches_no_closed_path_through_a_directory_above_it(string groups, string request, int status) =>
        Assert.Equal(status, (await DecideAsync("wlcg.groups", request, groups: groups.Split(' '))).Status);

    [Fact]
    public async Task A_root_that_has_gone_does_not_make_every_name_free() =>
        await Assert.ThrowsAsync<IOException>(() => DecideAsync("storage.create:/", "PUT /out/old", new(site.At("gone"))));

    private async Task<DavDecision> DecideAsync(string scopes, string request, FileTree? files = null, string[]? groups = null)
    {
        var verdict = await GateSettingsFile.Load(site.ConfigFile).NewValidator()
            .ValidateAsync(site.Token(scopes, groups: groups));
        Assert.True(verdict.IsValid);
        var words = request.Split(' ');
        var rules = new DavRules(verdict, files ?? new(site.At("data")));
        var header = words.ElementAtOrDefault(2);
        return rules.Decide(new(words[0], ServedPath.FromDecoded(words[1])!) { Destination = header, Depth = header });
    }
}
