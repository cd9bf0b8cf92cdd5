using TokenManager.Demo;

const string Usage = """
    The few things that the demo's story needs of NGINX, curl and a browser.

      fileserver serve FOLDER SOCKET    serve FOLDER on loopback as the tokengate at SOCKET allows, and print the address
      fileserver get URL                download to standard output
      fileserver put URL                upload standard input
      fileserver token                  describe the token that get and put would send
      fileserver approve URL ACCOUNT    allow a login at tokenserver, with the password on standard input
    """;

try
{
    return args switch
    {
        ["serve", var folder, var socket] => await DataServer.ServeAsync(folder, socket),
        ["get", var url] => await DataClient.SendAsync(HttpMethod.Get, new(url)),
        ["put", var url] => await DataClient.SendAsync(HttpMethod.Put, new(url)),
        ["token"] => DataClient.DescribeToken(),
        ["approve", var url, var account] => await Browser.ApproveAsync(new(url), account, Console.ReadLine() ?? ""),
        _ => Exit.With(Exit.BadUsage, Usage),
    };
}
catch (Exception e) when (e is UriFormatException or ArgumentException or NotSupportedException or InvalidOperationException)
{
    return Exit.With(Exit.BadUsage, $"error: {e.Message}\n\n{Usage}");
}
catch (Exception e) when (e is HttpRequestException or IOException or TaskCanceledException)
{
    return Exit.With(Exit.Failed, $"error: {e.Message}");
}
