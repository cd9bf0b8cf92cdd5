using System.Buffers.Text;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Time.Testing;

namespace TokenManager.SciTokens.Tests;

/// <summary>An issuer with no network. It signs with the bare primitives, so it can make tokens that no library would.</summary>
internal sealed class StandInIssuer : HttpMessageHandler
{
    public const string Name = "https://issuer.example";
    public const string Audience = "https://data.example";
    public const string Metadata = Name + "/.well-known/openid-configuration";
    public const string Keys = Name + "/keys";

    public static readonly ECDsa Ec = ECDsa.Create(ECCurve.NamedCurves.nistP256);
    public static readonly RSA Rsa = RSA.Create(2048);

    private int calls;

    public StandInIssuer()
    {
        Pages[Metadata] = JsonSerializer.Serialize(new { issuer = Name, jwks_uri = Keys });
        Pages[Keys] = KeySet(Jwk("ec", Ec), Jwk("rsa", Rsa));
    }

    public FakeTimeProvider Time { get; } = new(DateTimeOffset.FromUnixTimeSeconds(1_000_000));

    public Dictionary<string, string> Pages { get; } = [];

    /// <summary>Replies wait for this.</summary>
    public Task Answering { get; set; } = Task.CompletedTask;

    public int Calls => calls;

    public static string KeySet(params object[] keys) => JsonSerializer.Serialize(new { keys });

    public static object Jwk(string kid, ECDsa key, string use = "sig")
    {
        var point = key.ExportParameters(false).Q;
        return new { kid, use, kty = "EC", crv = "P-256", x = Encode(point.X!), y = Encode(point.Y!) };
    }

    public static object Jwk(string kid, RSA key) =>
        new { kid, kty = "RSA", n = Encode(key.ExportParameters(false).Modulus!), e = "AQAB" };

    public static string Sign(string header, string payload, object key)
    {
        var body = $"{Encode(Encoding.UTF8.GetBytes(header))}.{Encode(Encoding.UTF8.GetBytes(payload))}";
        var data = Encoding.ASCII.GetBytes(body);
        return body + "." + Encode(key switch
        {
            ECDsa ec => ec.SignData(data, HashAlgorithmName.SHA256),
            RSA rsa => rsa.SignData(data, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1),
            byte[] secret => HMACSHA256.HashData(secret, data),
            _ => [],
        });
    }

    /// <summary>A good SciTokens 2 payload, with the changes laid over it. A null takes a claim away.</summary>
    public string Payload(string changes = "")
    {
        var now = Time.GetUtcNow().ToUnixTimeSeconds();
        var good = new { ver = "scitoken:2.0", iss = Name, aud = Audience, sub = "u", jti = "j", scope = "read:/data" };
        var claims = JsonSerializer.SerializeToNode(good)!.AsObject();
        (claims["iat"], claims["exp"]) = (now, now + 600);
        foreach (var (name, value) in JsonNode.Parse($"{{{changes.Replace('\'', '"')}}}")!.AsObject())
        {
            claims.Remove(name);
            if (value is not null)
            {
                claims[name] = value.DeepClone();
            }
        }

        return claims.ToJsonString();
    }

    public string Token(string changes = "", string alg = "ES256", string kid = "ec", object? key = null) =>
        Sign(JsonSerializer.Serialize(new { alg, kid }), Payload(changes), key ?? Ec);

    public TokenValidator Validator(params TrustedIssuer[] trusted) =>
        new(trusted is [] ? [new(Name)] : trusted, [Audience], Time, new HttpClient(this));

    protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        Interlocked.Increment(ref calls);
        await Answering.WaitAsync(cancellationToken);
        return Pages.TryGetValue(request.RequestUri!.AbsoluteUri, out var page)
            ? new(HttpStatusCode.OK) { Content = new StringContent(page) }
            : new(HttpStatusCode.NotFound);
    }

    private static string Encode(byte[] bytes) => Base64Url.EncodeToString(bytes);
}
