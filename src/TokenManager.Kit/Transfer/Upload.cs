using System.Net;

namespace TokenManager.Kit.Transfer;

/// <summary>Sends one file by PUT, and compares the server's checksum with it where the token may ask for that.</summary>
internal sealed class Upload(FileStream file, Checksums checksums, TransferProgress progress)
{
    // Below this size, sending the file to a server that redirects or refuses costs less than asking first.
    private const long AskFirstAbove = 64 * 1024;

    private long counted;

    public async Task<bool> TryAsync(Attempt attempt)
    {
        var response = await PutAsync(attempt);
        if (response.StatusCode is HttpStatusCode.Conflict or HttpStatusCode.NotFound
            && await WebDav.MakeDirectoryAsync(attempt, new Uri(attempt.Url, ".")))
        {
            response = await PutAsync(attempt);
        }

        if (!response.IsSuccessStatusCode)
        {
            throw TransferFault.Of(response);
        }

        return await ChecksumAsync(attempt) is not { } digest || Checksums.Match(file, digest)
            ? true
            : throw new TransferFault(
                attempt.Url.Authority, "has stored a file that does not match the one sent", isTransient: true);
    }

    private async Task<HttpResponseMessage> PutAsync(Attempt attempt)
    {
        using var response = await attempt.SendAsync(HttpMethod.Put, request =>
            (request.Headers.ExpectContinue, request.Content) = (file.Length > AskFirstAbove, new Content(this, attempt)));
        return response;
    }

    private async Task<string?> ChecksumAsync(Attempt attempt)
    {
        try
        {
            using var response = checksums.MayAsk(attempt.Url) ? await attempt.SendAsync(HttpMethod.Head, Checksums.Ask) : null;
            if (response is { IsSuccessStatusCode: true } && Checksums.In(response) is { } digest)
            {
                return digest;
            }
        }
        catch (Exception e) when (TransferFault.Of(e, attempt.Url) is not null)
        {
            // The file is stored. To send it again for want of a checksum would need the right to overwrite it.
        }

        checksums.StopAsking(attempt.Url);
        return null;
    }

    private Task SendAsync(Stream stream, Attempt attempt)
    {
        progress.Moved(-counted);
        (file.Position, counted) = (0, 0);
        return attempt.CopyAsync(file, block =>
        {
            counted += block.Length;
            progress.Moved(block.Length);
            return stream.WriteAsync(block, attempt.Cancellation);
        });
    }

    private long Size => file.Length;

    private sealed class Content(Upload upload, Attempt attempt) : HttpContent
    {
        protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context) =>
            upload.SendAsync(stream, attempt);

        protected override bool TryComputeLength(out long length)
        {
            length = upload.Size;
            return true;
        }
    }
}
