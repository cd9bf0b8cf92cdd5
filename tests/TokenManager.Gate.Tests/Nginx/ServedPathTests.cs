using System.Text;
using TokenManager.Gate.Nginx;

namespace TokenManager.Gate.Tests;

public sealed class ServedPathTests
{
    [Theory]
    [InlineData("/a%2Fb"), InlineData("/a/../b"), InlineData("/a/%2e%2E"), InlineData("/a/."), InlineData("/a?b")]
    [InlineData("/a%"), InlineData("/a%4"), InlineData("/a%zz"), InlineData("/a%00"), InlineData("/a%0a"), InlineData("/a, /b")]
    [InlineData("/a#b")]
    [InlineData(""), InlineData("a"), InlineData("https://host"), InlineData("HTTPS://host/a"), InlineData("https://host?/a")]
    public void A_destination_with_two_readings_is_refused(string header) => Assert.Null(ServedPath.FromDestination(header));

    [Fact]
    public void The_path_that_is_authorized_has_the_bytes_of_the_file_however_they_were_escaped()
    {
        string[] pieces = ["/", "/", "a", ".", "%", "2e", "%2f", "41", " ", "\\", ",", "+", ";", "?", "\u00e9", "\u00ff", "\""];
        var (random, accepted) = (new Random(2018), 0);
        for (var i = 0; i < 5000; i++)
        {
            var bytes = "/" + string.Concat(random.GetItems(pieces, random.Next(8)));
            var names = bytes.Split('/', StringSplitOptions.RemoveEmptyEntries);
            var escaped = string.Concat(bytes.Select(c =>
                c != '/' && ("% ?".Contains(c) || random.Next(2) == 0) ? $"%{(int)c:x2}" : $"{c}"));
            var (served, destination) = (ServedPath.FromDecoded(bytes), ServedPath.FromDestination(escaped));
            Assert.Equal(names.Contains(".") || names.Contains(".."), served is null);
            Assert.Equal(served?.ScopePath, destination?.ScopePath);
            if (served is not null)
            {
                accepted++;
                Assert.Equal(names, served.Components);
                Assert.Equal(names, $"{served.ScopePath}".Split('/', StringSplitOptions.RemoveEmptyEntries).Select(Unescape));
            }
        }

        Assert.InRange(accepted, 4000, 4999);
    }

    private static string Unescape(string name) => System.Web.HttpUtility.UrlDecode(name.Replace("+", "%2B"), Encoding.Latin1);
}
