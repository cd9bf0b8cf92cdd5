using System.Text;
using TokenManager.Core.Persistence;
using TokenManager.Storage.Errors;

namespace TokenManager.Storage.Encryption;

/// <summary>The master key file: one base64 key a line. The first is current; later ones only open what they wrapped.</summary>
public sealed class MasterKey
{
    internal MasterKey(string path, IReadOnlyList<WrappingKey> keys) => (Path, Keys) = (path, keys);

    public string Path { get; }

    /// <summary>Names the current key. It is no secret.</summary>
    public string Id => Current.Id;

    internal IReadOnlyList<WrappingKey> Keys { get; }

    internal static ReadOnlySpan<byte> Context => "token-manager data key"u8;

    internal WrappingKey Current => Keys[0];

    /// <summary>Writes a new key to a new file that only its owner can read.</summary>
    /// <exception cref="StoreException">The file exists, or cannot be written.</exception>
    public static MasterKey Create(string path) => Create(path, owner: null);

    /// <exception cref="BadInputException">The file is missing, open to other accounts, or not a key file.</exception>
    public static MasterKey Load(string path) => new(path, WrappingKey.ReadFile(path, cause => new(
        $"{path} is not a master key file: {cause}",
        "put back the file that tokenmanagerd init made, or correct master_key_file in the configuration")));

    internal static MasterKey Create(string path, FileStatus? owner) => StoreFaults.Guard(path, () =>
    {
        var key = new MasterKey(path, [WrappingKey.Generate()]);
        if (System.IO.Path.Exists(path))
        {
            throw new StoreException(
                $"the master key file {path} exists already", "keep it: a store opens only with its own key");
        }

        using var draft = new PendingFile(path, owner);
        draft.Write(key.Reveal());
        draft.Publish(overwrite: false);
        return key;
    });

    /// <summary>Where rotation keeps a key that is no longer current.</summary>
    internal static string RetiredPath(string path, string id) => $"{path}.{id}.old";

    internal WrappingKey? Find(string id) => Keys.FirstOrDefault(key => key.Id == id);

    internal byte[] Reveal() => Encoding.ASCII.GetBytes(string.Concat(Keys.Select(key => key.Reveal() + "\n")));

    internal StoreException IsWrongFor(string store, string id) => new(
        $"wrong master key: {store} needs key {Printable.Line(id, 16)}, but {Path} holds {Text.List(Keys.Select(key => key.Id))}",
        $"add the right key to {Path} as a further line; "
            + $"if it was rotated out, it is in {RetiredPath(Path, Printable.Line(id, 16))}")
    {
        IsBadInput = true,
    };
}
