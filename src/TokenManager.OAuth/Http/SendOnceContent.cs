using System.Net;
using System.Net.Http.Headers;

namespace TokenManager.OAuth.Http;

/// <summary>
/// A form that can be sent only once, and knows if it was. The HTTP stack repeats requests by itself, on a stale
/// connection or a challenge, and a refresh token that is sent twice may kill its whole chain.
/// </summary>
internal sealed class SendOnceContent : HttpContent
{
    private readonly HttpContent form;
    private int used;

    public SendOnceContent(HttpContent form)
    {
        this.form = form;
        Headers.ContentType = new MediaTypeHeaderValue("application/x-www-form-urlencoded");
    }

    /// <summary>Forbids sending from now on.</summary>
    /// <returns>True if sending had begun.</returns>
    public bool Close() => Interlocked.Exchange(ref used, 1) == 1;

    protected override Task SerializeToStreamAsync(Stream stream, TransportContext? context) =>
        SerializeToStreamAsync(stream, context, CancellationToken.None);

    protected override Task SerializeToStreamAsync(
        Stream stream, TransportContext? context, CancellationToken cancellationToken) =>
        Close()
            ? throw new HttpRequestException("the request was not sent a second time")
            : form.CopyToAsync(stream, cancellationToken);

    protected override bool TryComputeLength(out long length)
    {
        length = form.Headers.ContentLength ?? 0;
        return form.Headers.ContentLength is not null;
    }
}
