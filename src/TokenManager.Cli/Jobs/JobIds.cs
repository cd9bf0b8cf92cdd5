using System.CommandLine;
using Google.Protobuf;
using TokenManager.Cli.CommandLine;

namespace TokenManager.Cli.Jobs;

internal static class JobIds
{
    private const int MostInARequest = 10_000;

    public static Option<int?> CountOption(string description = "Mean the jobs ID.0 to ID.N-1") =>
        OptionFactory.Number("--count", 1_000_000, description);

    public static IEnumerable<string> Expand(string id, int? count) =>
        count is { } n ? Enumerable.Range(0, n).Select(i => $"{id}.{i}") : [id];

    /// <summary>Groups of ids, each of which fits in one request beside the fields that the request already has.</summary>
    public static IEnumerable<List<string>> Batches(IEnumerable<string> ids, IMessage request)
    {
        var room = TokenManagerClient.MaxRequestSize - request.CalculateSize();
        var (batch, used) = (new List<string>(), 0);
        foreach (var id in ids)
        {
            var size = CodedOutputStream.ComputeTagSize(1) + CodedOutputStream.ComputeStringSize(id);
            if (batch.Count == MostInARequest || (batch.Count > 0 && used + size > room))
            {
                yield return batch;
                (batch, used) = ([], 0);
            }

            batch.Add(id);
            used += size;
        }

        yield return batch;
    }
}
