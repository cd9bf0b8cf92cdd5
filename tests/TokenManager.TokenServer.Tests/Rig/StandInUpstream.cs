using System.Net;
using System.Security.Cryptography;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Tokens;
using TokenManager.SciTokens;

namespace TokenManager.TokenServer.Tests;

/// <summary>An OpenID Connect provider that signs in whoever comes, with the claims that a test has set.</summary>
public sealed class StandInUpstream : IAsyncLifetime
{
    private readonly SigningKey key = SigningKey.Generate();
    private WebApplication app = null!;

    public ServerRig Rig { get; } = new();

    public Dictionary<string, object> IdToken { get; set; } = [];

    public Dictionary<string, object> UserInfo { get; set; } = [];

    /// <summary>Signs in place of the published key.</summary>
    public SigningKey? Forger { get; set; }

    private string Issuer => app.Urls.Single();

    public async Task InitializeAsync()
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        builder.Services.AddRouting();
        app = builder.Build();
        app.MapGet("/.well-known/openid-configuration", () => new Dictionary<string, string>
        {
            ["issuer"] = Issuer,
            ["authorization_endpoint"] = $"{Issuer}/auth",
            ["token_endpoint"] = $"{Issuer}/token",
            ["userinfo_endpoint"] = $"{Issuer}/me",
            ["jwks_uri"] = $"{Issuer}/keys",
        });
        app.MapGet("/keys", () => SigningKey.PublicKeySet(key));
        app.MapGet("/auth", (string redirect_uri, string state, string nonce) =>
            Results.Redirect($"{redirect_uri}?code={nonce}&state={state}"));
        app.MapPost("/token", (HttpRequest request) =>
            new { access_token = "opaque", token_type = "Bearer", id_token = Sign(request.Form["code"]!) });
        app.MapGet("/me", () => UserInfo.Append(new("sub", IdToken["sub"])).ToDictionary());
        await app.StartAsync();

        Rig.Configure("local_accounts = true", $"""
            {ServerRig.Tables}
            [upstream]
            name = "The Federation"
            issuer = "{Issuer}"
            client_id = "tokenserver"
            client_secret_file = "secret"
            user_claim = "eppn"
            user_suffix = "@ligo.example"
            groups_claim = "isMemberOf"
            sign_in_life = "7d"
            """);
        await Rig.InitializeAsync();
    }

    public async Task DisposeAsync()
    {
        await Rig.DisposeAsync();
        await app.DisposeAsync();
    }

    private string Sign(string nonce)
    {
        var claims = new Dictionary<string, object> { ["iss"] = Issuer, ["aud"] = "tokenserver", ["nonce"] = nonce };
        IdToken.ToList().ForEach(claim => claims[claim.Key] = claim.Value);
        var (signer, pair) = (Forger ?? key, ECDsa.Create());
        pair.ImportFromPem(signer.RevealPem());
        return new JsonWebTokenHandler().CreateToken(new SecurityTokenDescriptor
        {
            Claims = claims,
            SigningCredentials = new(new ECDsaSecurityKey(pair) { KeyId = signer.Id }, signer.Algorithm),
        });
    }
}
