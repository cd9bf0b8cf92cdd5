using System.Net;
using System.Net.Http.Headers;
using System.Text;

namespace TokenManager.Kit.Transfer;

/// <summary>One file's download, over as many attempts as it takes. The file gets its name only when it is whole.</summary>
internal sealed class Download(string path, Checksums checksums, TransferProgress progress) : IDisposable
{
    private readonly string partial = LocalNames.PartialOf(path);
    private FileStream? file;
    private (string Server, EntityTagHeaderValue? Tag, DateTimeOffset? Modified, long? Size)? source;

    public long Received => file?.Position ?? 0;

    /// <returns>False if the URL is a directory's.</returns>
    public async Task<bool> TryAsync(Attempt attempt)
    {
        using var response = await RequestAsync(attempt);
        var (status, range) = (response.StatusCode, response.Content.Headers.ContentRange);
        var resumes = status == HttpStatusCode.PartialContent && range?.From == Received && range.Length == source?.Size;
        if (status != HttpStatusCode.OK && !resumes)
        {
            var wasResuming = Received > 0
                && status is HttpStatusCode.PartialContent or HttpStatusCode.RequestedRangeNotSatisfiable;
            source = wasResuming ? null : source;
            return (int)status is 403 or 405 or 409 or 500 && await WebDav.IsDirectoryAsync(attempt) ? false
                : wasResuming ? throw new TransferFault(attempt.Url.Authority, "has changed the file", isTransient: true)
                : response.IsSuccessStatusCode
                    ? throw new TransferFault(
                        attempt.Url.Authority, $"answers {(int)status}, and not with the file", isTransient: false)
                    : throw TransferFault.Of(response);
        }

        file ??= new FileStream(partial, FileMode.CreateNew, FileAccess.ReadWrite, FileShare.None, bufferSize: 0);
        if (!resumes)
        {
            StartOver(attempt, response);
        }

        await attempt.CopyAsync(await response.Content.ReadAsStreamAsync(attempt.Cancellation), block =>
        {
            file.Write(block.Span);
            progress.Moved(block.Length);
            return default;
        });
        if (Received < source?.Size)
        {
            throw new TransferFault(attempt.Url.Authority, "sent only a part of the file", isTransient: true);
        }

        if (LooksLikePage(file)
            && (response.RequestMessage!.RequestUri!.AbsolutePath.EndsWith('/') || await WebDav.IsDirectoryAsync(attempt)))
        {
            return false;
        }

        if (Checksums.In(response) is { } digest && !Checksums.Match(file, digest))
        {
            source = null;
            throw new TransferFault(attempt.Url.Authority, "sent a file that does not match its checksum", isTransient: true);
        }

        file.Dispose();
        File.Move(partial, path, overwrite: true);
        file = null;
        return true;
    }

    public void Dispose()
    {
        if (file is not null)
        {
            file.Dispose();
            File.Delete(partial);
        }
    }

    // A server answers a request for a directory with a page that lists it.
    private static bool LooksLikePage(FileStream file)
    {
        Span<byte> start = stackalloc byte[256];
        var text = Encoding.Latin1.GetString(start[..RandomAccess.Read(file.SafeFileHandle, start, 0)]);
        return text.Contains("<!doctype html", StringComparison.OrdinalIgnoreCase)
            || text.Contains("<html", StringComparison.OrdinalIgnoreCase);
    }

    private async Task<HttpResponseMessage> RequestAsync(Attempt attempt)
    {
        Task<HttpResponseMessage> SendAsync(bool withChecksum) => attempt.SendAsync(HttpMethod.Get, request =>
        {
            // Only the same server can say, by If-Range, that the file is still the same. Another's copy is fetched whole.
            if (Received > 0 && source is var (server, tag, modified, _) && server == attempt.Url.Authority)
            {
                request.Headers.Range = new RangeHeaderValue(Received, null);
                request.Headers.IfRange = tag is { IsWeak: false } ? new(tag) : modified is { } date ? new(date) : null;
            }

            if (withChecksum)
            {
                Checksums.Ask(request);
            }
        });

        var asks = checksums.MayAsk(attempt.Url);
        var response = await SendAsync(asks);
        if (asks && (int)response.StatusCode is 400 or 403 or 405 or 500 or 501)
        {
            response.Dispose();
            response = await SendAsync(withChecksum: false);
            if (response.IsSuccessStatusCode)
            {
                checksums.StopAsking(attempt.Url);
            }
        }

        return response;
    }

    private void StartOver(Attempt attempt, HttpResponseMessage response)
    {
        var about = response.Content.Headers;
        progress.Moved(-Received);
        progress.Expect((about.ContentLength ?? 0) - (source?.Size ?? 0));
        source = (attempt.Url.Authority, response.Headers.ETag, about.LastModified, about.ContentLength);
        if (file!.Length > 0)
        {
            file.SetLength(0);
        }
    }
}
