using System.Text;
using CsCheck;

namespace TokenManager.Files.Tests;

public sealed class TextFileTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void Text_is_the_same_in_every_encoding_and_with_every_line_end()
    {
        var line = Seeded.Pick("a", "=", " ", "\u00e9", "\u4e00", "\u0100", "\ufffd", "\U0001f511").Array[0, 8]
            .Select(letters => string.Concat(letters));
        var encoding = Seeded.Pick("utf-8", "utf-16le", "utf-16be", "utf-32le", "utf-32be").Select(Encoding.GetEncoding);
        Gen.Select(line.Array[1, 5], encoding, Gen.Bool, Seeded.Pick("\n", "\r\n", "\r")).ForAll(sample =>
        {
            var (lines, saved, marked, end) = sample;
            var bytes = saved.GetBytes((marked ? "\ufeff# " : "# ") + string.Join(end, lines));
            Assert.Equal("# " + string.Join('\n', lines), Read(bytes));
        });
    }

    [Fact]
    public void A_legacy_code_page_is_refused_at_its_line() => Assert.Equal(
        "input, line 3: found bytes that are not valid UTF-8\n  save the file as plain text in UTF-8",
        Assert.Throws<BadInputException>(() => Read(Encoding.Latin1.GetBytes("a\r\nb\r\ncaf\u00e9\r\n"))).Message);

    [Fact]
    public void Fuzzed_bytes_give_clean_text_or_a_problem()
    {
        var random = new Random(1);
        byte[] telling = [0, 0, 0x0a, 0x0d, 0x61, 0x61, 0xff, 0xfe, 0xef, 0xbb, 0xbf, 0xd8, 0xdc, 0xc3];
        for (var i = 0; i < 10_000; i++)
        {
            var text = "";
            var error = Record.Exception(() => text = Read(random.GetItems(telling, random.Next(12))));

            Assert.True(error is null or BadInputException, $"{error}");
            Assert.Equal(-1, text.IndexOfAny(['\0', '\r']));
        }
    }

    [Fact]
    public void The_limit_is_exact_and_holds_for_input_without_end()
    {
        Assert.Equal("abcd", TextFile.Read(scratch.Write("a", "abcd"), limit: 4));
        Assert.Contains("limit of 4 bytes", Problem(() => TextFile.Read(scratch.Write("b", "abcde"), limit: 4)));
        Assert.Contains("limit of 1 MiB", Problem(() => TextFile.Read("/dev/zero")));
    }

    [Fact]
    public void A_path_that_cannot_be_read_gives_its_cause()
    {
        Assert.Contains("does not exist", Problem(() => TextFile.Read(Path.Join(scratch.Folder, "no", "such"))));
        Assert.Contains("is a folder", Problem(() => TextFile.Read(scratch.Folder)));
        Assert.Contains("empty", Problem(() => TextFile.Read("")));
    }

    [Fact]
    public void A_reader_never_sees_part_of_an_atomic_write()
    {
        var path = Path.Join(scratch.Folder, "token");
        AtomicFile.Write(path, "old");
        using var before = File.OpenText(path);

        AtomicFile.Write(path, "new", AtomicFile.Private | UnixFileMode.GroupWrite, durable: true);

        Assert.Equal(("old", "new"), (before.ReadToEnd(), File.ReadAllText(path)));
        Assert.Equal(AtomicFile.Private | UnixFileMode.GroupWrite, File.GetUnixFileMode(path));
    }

    [Fact]
    public void A_write_that_fails_keeps_the_old_file_and_leaves_nothing_behind()
    {
        var path = scratch.Write("key", "old");

        Assert.Throws<IOException>(() => AtomicFile.Write(path, "new", overwrite: false));

        Assert.Equal("old", File.ReadAllText(Assert.Single(Directory.GetFiles(scratch.Folder))));
    }

    public void Dispose() => scratch.Dispose();

    private static string Read(byte[] bytes) => TextFile.Read(new MemoryStream(bytes), "input");

    private static string Problem(Func<string> read) => Assert.Throws<BadInputException>(read).Message;
}
