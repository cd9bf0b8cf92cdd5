using System.Text;

namespace TokenManager.Daemon.Hosting;

/// <summary>
/// Reads any <c>:authority</c> as a valid host name. gRPC's C-based clients send the socket's path there, which Kestrel would
/// refuse (grpc/grpc#34305). On a Unix socket the value means nothing, so each byte is read as an "x".
/// </summary>
internal sealed class AuthorityEncoding : Encoding
{
    private static readonly AuthorityEncoding Instance = new();

    public static Encoding? For(string header) => header == ":authority" ? Instance : null;

    public override int GetMaxCharCount(int byteCount) => byteCount;

    public override int GetCharCount(byte[] bytes, int index, int count) => count;

    public override int GetChars(byte[] bytes, int byteIndex, int byteCount, char[] chars, int charIndex)
    {
        chars.AsSpan(charIndex, byteCount).Fill('x');
        return byteCount;
    }

    public override int GetMaxByteCount(int charCount) => ASCII.GetMaxByteCount(charCount);

    public override int GetByteCount(char[] chars, int index, int count) => ASCII.GetByteCount(chars, index, count);

    public override int GetBytes(char[] chars, int charIndex, int charCount, byte[] bytes, int byteIndex) =>
        ASCII.GetBytes(chars, charIndex, charCount, bytes, byteIndex);
}
