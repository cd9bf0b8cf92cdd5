namespace TokenManager.Gate.Tests;

public sealed class RequirementTests(Site site) : IClassFixture<Site>
{
    [Theory]
    [InlineData("https://issuer.example", "read:/", true)]
    [InlineData("https://issuer.example", "read:/frames", false)]
    [InlineData("https://issuer.example;/frames", "storage.read:/frames", true)]
    [InlineData("https://issuer.example;/frames", "storage.read:/frames/O4", false)]
    [InlineData("https://issuer.example;/frames", "storage.read:/frame", false)]
    [InlineData("https://issuer.example;/frames", "storage.stage:/ storage.modify:/", false)]
    [InlineData("\uFEFFhttps://issuer.example ; /frames\r\n\r\n/DC=org/CN=x\r\n", "read:/frames", true)]
    [InlineData("https://issuer.example;/a\nhttps://issuer.example;/b", "read:/a", true)]
    [InlineData("https://other.example;/a\nhttps://issuer.example;/b", "read:/a", false)]
    [InlineData("https://issuer.example.org;/", "read:/", false)]
    [InlineData("https://issuer.example;", "read:/", false)]
    [InlineData("/ligo/Role=pilot", "read:/", false)]
    [InlineData("", "read:/", false)]
    public void A_token_must_read_a_path_that_is_named_for_its_issuer(string membership, string scopes, bool met)
    {
        Assert.True(TokenClaims.TryReadUnverified(site.Token(scopes), out var claims, out _));
        Assert.Equal(met, new Requirement(membership).Unmet(claims) is null);
    }
}
