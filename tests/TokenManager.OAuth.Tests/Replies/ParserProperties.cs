using System.Buffers.Text;
using System.Text;
using System.Text.Json.Nodes;
using CsCheck;
using TokenManager.Core.Issuers;
using TokenManager.Core.Values;
using TokenManager.OAuth.Discovery;
using TokenManager.OAuth.Http;
using TokenManager.OAuth.Logins;
using TokenManager.OAuth.Replies;
using TokenManager.OAuth.Settings;
using static TokenManager.Seeded;

namespace TokenManager.OAuth.Tests;

/// <summary>Seeded, so that a failure repeats.</summary>
public class ParserProperties
{
    private const string Sent = "rt-5a0c3f9e71d24b68";
    private const string Claims =
        """{"sub":"a","jti":"j","aud":["x"],"scope":"read:/a b","scp":["c"],"iat":1893456000,"exp":1893457200}""";

    private static readonly DateTimeOffset Now = DateTimeOffset.FromUnixTimeSeconds(1893456000);
    private static readonly IssuerSettings Settings = new() { Issuer = "https://issuer.example", ClientId = "c" };
    private static readonly Metadata Metadata = new(Settings.Issuer, new Endpoints());

    private static readonly Gen<string> Tokens = Gen.String[Gen.Char['!', '~'], 16, 80];

    private static readonly Gen<string> Values = Gen.OneOf(
        Gen.String.Select(text => System.Text.Json.JsonSerializer.Serialize(text)),
        Gen.Long.Select(number => $"{number}"),
        Pick("null", "true", "[]", "{}", "[[1],{}]", "[{\"scope\":1}]", "1e999", "-0.5", "\"\\ud800\""));

    private static readonly Gen<string> Names = Pick(
        "access_token", "token_type", "expires_in", "scope", "id_token", "error", "error_description", "restricted_to",
        "other_tokens", "refresh_expires_in", "refresh_token_lifetime", "refresh_token_iat", "account_id",
        "issued_token_type");

    [Fact]
    public void No_other_field_can_lose_the_refresh_token() =>
        Seeded.ForAll(Gen.Select(Tokens, Gen.Select(Names, Values).List[0, 8], Gen.Int[200, 599]), sample =>
        {
            var (token, fields, status) = sample;
            var body = string.Concat(fields.Select(field => $"\"{field.Item1}\":{field.Item2},"));
            var reply = Read($"{{{body}\"refresh_token\":{JsonValue.Create(token).ToJsonString()}}}", status);
            Assert.Equal(token, reply.RefreshToken?.Reveal());
            AssertSound(reply);
        });

    [Fact]
    public void A_reply_that_is_cut_anywhere_gives_the_whole_refresh_token_or_none()
    {
        var body = Reply(Claims);
        Assert.All(Enumerable.Range(0, body.Length), length =>
        {
            var reply = Read(body[..length]);
            Assert.Null(reply.Token);
            Assert.Equal(
                body[..length].Contains("next\"", StringComparison.Ordinal) ? "next" : null, reply.RefreshToken?.Reveal());
            Assert.Equal(reply.RefreshToken is null, reply.Fault!.OutcomeUnknown);
        });
    }

    [Fact]
    public void Damaged_replies_give_a_token_or_a_fault() =>
        Seeded.ForAll(
            Gen.Select(
                Damaged(Reply(Claims), $$"""{"error":"e","error_description":"{{Sent}}"}""", "access_token=a&expires_in=5"),
                Pick(200, 200, 400, 503),
                Gen.Enum<Purpose>()),
            sample => AssertSound(Read(sample.Item1, sample.Item2, sample.Item3)));

    [Fact]
    public void Damaged_claims_give_a_token_or_a_fault() =>
        Seeded.ForAll(Damaged(Claims), claims => AssertSound(Read(Reply(claims))));

    [Fact]
    public void Any_bytes_give_a_fault() =>
        Seeded.ForAll(Gen.Byte.Array[0, 40], bytes => Assert.NotNull(Read(BodyText.Decode(bytes), 400).Fault));

    [Fact]
    public void No_long_part_of_a_secret_survives_scrubbing() =>
        Seeded.ForAll(Gen.Select(Tokens, Gen.String, Gen.Int[0, 4]), sample =>
        {
            var (secret, noise, skip) = sample;
            var clean = new Scrubber([secret]).Clean(noise + secret[skip..] + noise, 5000);
            Assert.DoesNotContain(secret.Substring(skip, 12), clean, StringComparison.Ordinal);
        });

    [Fact]
    public void A_pasted_address_gives_back_its_code() =>
        Seeded.ForAll(Tokens, code => Assert.Equal(
            code, PastedCode.Read($"http://x/?code={Uri.EscapeDataString(code)}&state=s", "s", Metadata).Code));

    [Fact]
    public void A_damaged_paste_has_one_outcome_and_an_address_needs_its_state() =>
        Seeded.ForAll(Gen.OneOf(Damaged("https://x/?code=abc&state=right", "https://x/?error=e&state=right"), Gen.String), text =>
        {
            var pasted = PastedCode.Read(text, "right", Metadata);
            Assert.Single(new[] { pasted.Code, pasted.Refusal, pasted.Problem }.OfType<string>());
            Assert.True(
                !text.Contains("://", StringComparison.Ordinal) || PastedCode.Read(text, "wrong", Metadata).Problem is not null);
        });

    [Fact]
    public void A_damaged_discovery_document_gives_https_endpoints_or_a_fault() =>
        Damaged("""
            {"issuer":"https://issuer.example","token_endpoint":"https://issuer.example:8443/t",
            "revocation_endpoint":"https://[::1]/r?a","device_authorization_endpoint":"http://issuer.example/d",
            "token_endpoint_auth_methods_supported":["client_secret_post"]}
            """).Fuzz(document =>
        {
            var found =
                new MetadataSource(Settings, null!, TimeProvider.System).Read(AnswerOf(document, 200), new Uri(Settings.Issuer));
            Assert.NotEqual(found.Metadata is null, found.Fault is null);
            var endpoints = found.Metadata?.Endpoints ?? new Endpoints();
            Assert.All(
                new[] { endpoints.Token, endpoints.Revocation, endpoints.DeviceAuthorization }.OfType<Uri>(),
                address => Assert.Equal("https", address.Scheme));
            return found.Metadata is not null;
        });

    [Fact]
    public void A_damaged_device_reply_shows_a_printable_web_address_or_nothing() =>
        Damaged("""{"user_code":"AB-CD","verification_uri":"https://issuer.example/d?a=b","expires_in":600}""").Fuzz(body =>
        {
            if (DeviceFlow.Prompt(AnswerOf(body, 200)) is not { } prompt)
            {
                return false;
            }

            Assert.Matches(@"\Ahttps?://[^\p{C}\s]+\z", prompt.Address);
            Assert.DoesNotMatch(@"\p{C}", prompt.UserCode ?? "");
            Assert.InRange(prompt.ExpiresAt, Now, Now.AddHours(1));
            return true;
        });

    private static string Reply(string claims)
    {
        var jwt = $"eyJhbGciOiJ4In0.{Base64Url.EncodeToString(Encoding.UTF8.GetBytes(claims))}.x";
        return $$"""{"expires_in":60,"refresh_token":"next","scope":"a","access_token":"{{jwt}}"}""";
    }

    private static IssuerReply Read(string body, int status = 200, Purpose purpose = Purpose.Refresh) =>
        new ReplyReader(Settings, AnswerOf(body, status), purpose, new RefreshToken(Sent)).Read();

    private static HttpResult AnswerOf(string body, int status)
    {
        var fields = LenientJson.Read(body);
        return new HttpResult
        {
            Host = "issuer.example",
            Status = status,
            Body = body,
            Fields = fields,
            WasSent = true,
            SentAt = Now,
            ReceivedAt = Now,
            Scrubber = new Scrubber([Sent, .. fields.Secrets()]),
        };
    }

    private static void AssertSound(IssuerReply reply)
    {
        if (reply.Fault is { Message: var message })
        {
            Assert.Null(reply.Token);
            Assert.Equal(Printable.Line(message, 400), message);
            Assert.DoesNotContain(Sent[..12], message, StringComparison.Ordinal);
        }
        else
        {
            Assert.Matches(@"^[!-~]+\z", reply.Token!.Value.Reveal());
            Assert.True(reply.Token.ExpiresAt <= Now.AddDays(30));
        }
    }
}
