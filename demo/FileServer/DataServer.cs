using System.Net;
using System.Net.Sockets;
using System.Text;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.Hosting;

namespace TokenManager.Demo;

/// <summary>Stands in for NGINX, so that the demo needs none. Like NGINX, it asks tokengate about each request.</summary>
internal sealed class DataServer(string root, HttpClient gate)
{
    public static async Task<int> ServeAsync(string folder, string gateSocket)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().ConfigureKestrel(kestrel => kestrel.Listen(IPAddress.Loopback, 0));
        await using var app = builder.Build();
        using var gate = new HttpClient(new SocketsHttpHandler
        {
            UseProxy = false,
            RequestHeaderEncodingSelector = (_, _) => Encoding.UTF8,
            ConnectCallback = async (_, cancellation) =>
            {
                var socket = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
                await socket.ConnectAsync(new UnixDomainSocketEndPoint(gateSocket), cancellation);
                return new NetworkStream(socket, ownsSocket: true);
            },
        });
        var server = new DataServer(Path.GetFullPath(folder), gate);
        app.Run(async http => await (await server.AnswerAsync(http)).ExecuteAsync(http));
        await app.StartAsync();
        Console.WriteLine(app.Urls.Single());
        await app.WaitForShutdownAsync();
        return 0;
    }

    private static async Task<IResult> StoreAsync(HttpContext http, string file, bool overwrite)
    {
        // An upload that breaks off must not take the name: a token that can only create could never replace it.
        var partial = Path.Join(Path.GetDirectoryName(file), $".{Guid.NewGuid():N}.partial");
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(file)!);
            await using (var stream = File.Create(partial))
            {
                await http.Request.Body.CopyToAsync(stream, http.RequestAborted);
            }

            File.Move(partial, file, overwrite);
            return Results.StatusCode(StatusCodes.Status201Created);
        }
        catch (IOException e) when (e is not BadHttpRequestException)
        {
            return Results.Text("no file can be stored under that name", statusCode: StatusCodes.Status409Conflict);
        }
        finally
        {
            if (File.Exists(partial))
            {
                File.Delete(partial);
            }
        }
    }

    private async Task<IResult> AnswerAsync(HttpContext http)
    {
        var (method, path) = (http.Request.Method, $"{http.Request.Path.Value}");
        if (method is not ("GET" or "PUT") || path.Any(char.IsControl) || path.EndsWith('/'))
        {
            return Results.Text("this server has only GET and PUT of files", statusCode: StatusCodes.Status400BadRequest);
        }

        using var question = new HttpRequestMessage(HttpMethod.Get, "http://tokengate/");
        question.Headers.TryAddWithoutValidation("Authorization", $"{http.Request.Headers.Authorization}");
        question.Headers.Add("Tokengate-Method", method);
        question.Headers.Add("Tokengate-Address", $"{http.Connection.RemoteIpAddress}");
        question.Headers.Add("Tokengate-Root", $"\"{root}\"");
        question.Headers.Add("Tokengate-Path", $"\"{path}\"");
        using var answer = await gate.SendAsync(question, http.RequestAborted);
        string Said(string name) => answer.Headers.GetValues($"Tokengate-{name}").Single();

        var file = root + path;
        return !answer.IsSuccessStatusCode ? Results.Text(Said("Reason"), statusCode: int.Parse(Said("Status"), null))
            : method == "PUT" ? await StoreAsync(http, file, overwrite: Said("Overwrite") == "yes")
            : File.Exists(file) ? Results.Stream(File.OpenRead(file))
            : Results.Text("there is no such file", statusCode: StatusCodes.Status404NotFound);
    }
}
