namespace TokenManager.OAuth.Http;

/// <summary>Puts a failed request into words that follow the host's name.</summary>
internal static class TransportFailure
{
    public static string Describe(Exception error, TimeSpan took, Uri? proxy, Scrubber scrubber)
    {
        // .NET's message about a proxy may include the proxy's password.
        var via = proxy is null ? "" : $" through the proxy {proxy.Authority}";
        var cause = scrubber.Clean(error.GetBaseException().Message, 240).TrimEnd('.');
        return error switch
        {
            OperationCanceledException => $"did not answer{via} within {Text.Span(took)}",
            HttpRequestException { HttpRequestError: HttpRequestError.ProxyTunnelError, StatusCode: var status } =>
                $"could not be reached{via}, which refused{(status is null ? "" : $" with HTTP {(int)status}")}",
            HttpRequestException { HttpRequestError: HttpRequestError.SecureConnectionError } => $"failed TLS{via}: {cause}",
            HttpRequestException { HttpRequestError: HttpRequestError.NameResolutionError or HttpRequestError.ConnectionError } =>
                $"could not be reached{via}: {cause}",
            _ => $"gave no whole answer{via}: {cause}",
        };
    }
}
