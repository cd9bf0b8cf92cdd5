using System.Buffers.Text;
using System.Globalization;
using System.Text;
using Google.Protobuf;
using TokenManager.Core;

namespace TokenManager.Daemon.Messages;

/// <summary>
/// Cuts lists into pages that fit a message. A page token names the last item given, so changes in between lose nothing.
/// </summary>
internal static class Paging
{
    public const int MaxBytes = 900_000;
    private const int MaxItems = 1000;

    public static int Size(int asked) => asked is > 0 and < MaxItems ? asked : MaxItems;

    public static RefusedException BadToken() =>
        RefusedException.BadInput(
            "that is not a page token of this list", "use next_page_token as it came, or start again without one");

    /// <param name="items">The items after the last page, each with its position. One more than a page is enough.</param>
    /// <returns>The token for the next page; empty if this is the last.</returns>
    public static string Fill<T>(IList<T> page, IEnumerable<(T Item, string Position)> items, int asked)
        where T : IMessage
    {
        var (bytes, last) = (0, "");
        foreach (var (item, position) in items)
        {
            bytes += item.CalculateSize();
            if (page.Count == Size(asked) || (bytes > MaxBytes && page.Count > 0))
            {
                return Base64Url.EncodeToString(Encoding.UTF8.GetBytes(last));
            }

            page.Add(item);
            last = position;
        }

        return "";
    }

    /// <returns>The position that the token names; null for the first page.</returns>
    public static string? Position(string token) =>
        token.Length == 0
            ? null
            : Base64Url.IsValid(token) ? Encoding.UTF8.GetString(Base64Url.DecodeFromChars(token))
            : throw BadToken();

    /// <summary>Pages through the items of several accounts, in the accounts' order.</summary>
    /// <param name="list">An account's items after a position of its own, or from the start if that is null.</param>
    public static string Fill<T>(
        IList<T> page,
        IEnumerable<OwnerServices> accounts,
        string token,
        int asked,
        Func<OwnerServices, string?, IEnumerable<(T Item, string Position)>> list)
        where T : IMessage
    {
        var (owner, within) = Position(token)?.Split('\n') switch
        {
            null => ("", null),
            [var account, var position] => (account, (string?)position),
            _ => throw BadToken(),
        };
        return Fill(
            page,
            accounts.Where(account => string.CompareOrdinal(Key(account), owner) >= 0).SelectMany(account =>
                list(account, Key(account) == owner ? within : null)
                    .Select(entry => (entry.Item, $"{Key(account)}\n{entry.Position}"))),
            asked);
    }

    // Sorts as the broker's accounts do: by name, then by uid.
    private static string Key(OwnerServices account) =>
        $"{account.Owner.Name}\0{account.Owner.Uid.ToString("D10", CultureInfo.InvariantCulture)}";
}
