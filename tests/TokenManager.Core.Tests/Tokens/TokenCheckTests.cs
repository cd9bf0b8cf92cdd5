using System.Text.Json.Nodes;
using TokenManager.Core.Model;
using TokenManager.Core.Values;

namespace TokenManager.Core.Tests;

public sealed class TokenCheckTests : Rig
{
    private const string Storage = "https://storage.example";

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Broader_token_is_refused_with_the_difference_until_the_operator_allows_it(bool opaque)
    {
        (Issuer.Rules.IgnoresScopeOnRefresh, Issuer.Rules.OpaqueTokens) = (true, opaque);
        await Alice.LoginAsync();

        var refusal = (await Alice.TokenAsync(Read)).Refused(Reason.TokenRejected);
        Assert.Contains(Write, refusal.Message);
        Assert.Contains("allow_broader_tokens", refusal.Remedy);

        Configure(policy => policy with { AllowBroaderTokens = true });
        Assert.Contains(Scope.Parse(Write), (await Alice.TokenAsync(Read)).Value.Scopes);
    }

    [Fact]
    public async Task Broader_token_is_narrowed_by_exchange()
    {
        Issuer.Rules.IgnoresScopeOnRefresh = true;
        Configure(policy => policy with { TokenExchange = true });
        await Alice.LoginAsync();

        Assert.Equal([Read], Issuer.Describe((await Alice.RunAsync("1", Phase.StageIn)).Value.Reveal())!.Scopes);
    }

    [Fact]
    public async Task Scopes_that_grant_nothing_do_not_count()
    {
        Issuer.Rules.AddedScopes = "openid offline_access site.banner";
        await Alice.LoginAsync();
        Assert.EndsWith("it also has site.banner", (await Alice.TokenAsync(Read)).Refused(Reason.TokenRejected).Message);

        Configure(policy => policy with { IgnoredScopes = ScopeSet.Parse("site.banner") });

        Assert.Null((await Alice.TokenAsync(Read)).Refusal);
    }

    [Theory]
    [InlineData("""["https://other.example"]""", "", "is for the audience https://other.example, not")]
    [InlineData($"""["{Storage}", "https://other.example"]""", "", "also for the audience https://other.example")]
    [InlineData("""["ANY"]""", "", "also for the audience ANY")]
    [InlineData("[]", "", "names no audience")]
    [InlineData("""["account"]""", "account", "is for the audience account, not")]
    [InlineData($"""["{Storage}", "account"]""", "account", null)]
    [InlineData("""["ANY"]""", "ANY", null)]
    public async Task Audience_must_be_the_needs_apart_from_those_that_the_provider_adds(
        string claim, string ignored, string? complaint)
    {
        Configure(policy => policy with { IgnoredAudiences = ignored.Length > 0 ? [Audience.Parse(ignored).Value] : [] });
        await Alice.TryLoginAsync(User.Request(Read, Storage));
        Issuer.Rules.EditClaims = claims => claims["aud"] = JsonNode.Parse(claim);

        var refusal = (await Alice.TokenAsync(Read, Storage)).Refusal;

        Assert.Equal(complaint is null, refusal is null);
        Assert.Contains(complaint ?? "", refusal?.Message ?? "");
    }

    [Fact]
    public async Task Token_is_judged_by_its_claims_and_not_by_what_the_reply_says_of_it()
    {
        await Alice.LoginAsync();
        Issuer.Rules.EditClaims = claims => claims["scope"] = "storage.read:/";

        Assert.Contains("it also has storage.read:/", (await Alice.TokenAsync(Read)).Refused(Reason.TokenRejected).Message);
    }

    [Fact]
    public async Task Scope_that_the_issuer_drops_at_login_is_named_at_submission_and_refuses_only_its_jobs()
    {
        Issuer.Rules.DroppedScopes = Write;

        Assert.Contains($"did not grant {Write}", (await Alice.LoginAsync()).Warnings.Single());
        Assert.StartsWith(Write, (await Alice.AddAsync("writes")).Refused(Reason.NotGranted).Message);
        Assert.Equal(1, (await Alice.AddAsync("reads", Declare(stageOut: null))).Value.Added);
    }

    [Fact]
    public async Task Scope_that_the_issuer_drops_later_holds_only_its_jobs_until_the_issuer_relents()
    {
        await Alice.LoginAsync();
        await Alice.AddAsync("same");
        await Alice.AddAsync("other", Declare(stageIn: null));
        Issuer.Rules.DroppedScopes = Read;

        Assert.EndsWith($"lacks {Read}", (await Alice.TokenAsync(Read)).Refused(Reason.NeedRefused).Message);
        await KillAndRestartAsync();
        await PassAsync(Minutes(40));
        Assert.Equal(Reason.NeedRefused, Alice.HoldOf("same")?.Reason);
        Assert.Null(Alice.HoldOf("other"));
        Assert.False(Alice.Credential.Lapsed);

        Issuer.Rules.DroppedScopes = "";
        await PassAsync(Minutes(17));
        Assert.Null(Alice.HoldOf("same"));
    }

    [Fact]
    public async Task Refresh_token_that_was_narrowed_is_reported_with_the_setting_that_avoids_it()
    {
        Issuer.Rules.NarrowsRefreshToken = true;
        await Alice.LoginAsync();
        await Alice.RunAsync("1", Phase.StageIn);
        await Alice.MoveAsync("1", Phase.StageOut);

        var refusal = (await Alice.JobTokenAsync("1")).Refused(Reason.NeedRefused);
        Assert.Contains(Write, refusal.Message);
        Assert.Contains("narrow_on_refresh = false", refusal.Message);

        Configure(policy => policy with { NarrowOnRefresh = false, TokenExchange = true });
        await Alice.LoginAsync();
        await Alice.RunAsync("2", Phase.StageIn);
        Assert.Equal(Write, $"{(await Alice.JobTokenAsync("1")).Value.Scopes}");
    }

    [Fact]
    public async Task Offline_access_is_repeated_on_a_refresh_where_the_provider_wants_it()
    {
        Issuer.Rules.RequiredRefreshScopes = "offline_access";
        Configure(policy => policy with { RefreshScopes = ScopeSet.Parse("offline_access") });
        await Alice.LoginAsync();

        Assert.Contains(Scope.Parse(Read), (await Alice.TokenAsync(Read)).Value.Scopes);
    }

    [Theory]
    [InlineData(true, "storage.read:/data/run1/a", "storage.read:/data/run1/a")]
    [InlineData(true, "read:/data/run1/a", "storage.read:/data/run1/a")]
    [InlineData(true, "storage.read:/data/run10", null)]
    [InlineData(true, "storage.read:/data/run1/../x", null)]
    [InlineData(true, "storage.modify:/data/run1", null)]
    [InlineData(false, "storage.read:/data/run1/a", null)]
    [InlineData(false, "read://data/./run1", "storage.read:/data/run1")]
    public async Task Nothing_outside_the_grant_is_ever_asked_for(bool narrowPaths, string needed, string? asked)
    {
        (Issuer.Rules.NarrowPaths, Issuer.Rules.SpendsOnRefusal) = (narrowPaths, true);
        Configure(policy => policy with { NarrowPaths = narrowPaths });
        await Alice.LoginAsync("storage.read:/data/run1");

        var token = await Alice.TokenAsync(needed);
        (await Alice.TokenAsync("storage.read:/data/run1", "https://elsewhere.example")).Refused(Reason.NotGranted);

        Assert.Equal(asked is null ? Reason.NotGranted : null, token.Refusal?.Reason);
        Assert.Equal(asked, Issuer.Refreshes.SingleOrDefault()?["scope"]);
    }

    [Fact]
    public async Task Need_is_never_widened_and_one_with_no_scopes_gets_the_whole_grant()
    {
        await Alice.LoginAsync($"{Read} storage.modify:/out");

        (await Alice.TokenAsync(Write)).Refused(Reason.NotGranted);
        Assert.Equal($"storage.modify:/out {Read}", $"{(await Alice.TokenAsync("")).Value.Scopes}");
    }
}
